import random

from privity.audit.search import MIN_PATTERN_BYTES, Patterns


def test_it_finds_what_a_plain_search_finds():
    generator = random.Random(3)
    data = bytes(generator.choices(b"ab", k=20_000))
    patterns = {
        bytes(generator.choices(b"ab", k=generator.randint(MIN_PATTERN_BYTES, 16)))
        for _ in range(200)
    } | {data[:MIN_PATTERN_BYTES], data[-MIN_PATTERN_BYTES:]}
    expected = {(at, p) for p in patterns for at in range(len(data)) if data.startswith(p, at)}
    assert set(Patterns(patterns).find(data)) == expected
    pieces = [data[start : start + 7] for start in range(0, 3000, 7)]
    assert Patterns(patterns).found_in(pieces) == {p for p in patterns if p in b"".join(pieces)}


def test_with_no_patterns_it_finds_nothing():
    assert Patterns(set()).found_in([b"", b"some bytes, any bytes"]) == set()
