"""The fuzzer's targets under a few seeded mutations."""

from random import Random

import pytest

from tests.fuzz.targets import TARGETS

ROUNDS = {"wire": 5000, "dar": 300, "source": 300, "values": 5000}


def mutated(data, random):
    data = bytearray(data)
    for _ in range(random.choice((1, 1, 2, 8))):
        start, other = random.randrange(1, len(data) + 1), random.randrange(len(data))
        size = random.choice((1, 1, 1, 4, 32))
        new = random.choice((b"", random.randbytes(size), data[other : other + size]))
        data[start : start + random.choice((0, size, size))] = new
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_samples_are_accepted_and_damage_is_refused_cleanly(name):
    target, random = TARGETS[name], Random(name)
    samples = target.samples()
    for sample in samples:
        target.parse(sample)
    refused = 0
    for _ in range(ROUNDS[name]):
        try:
            target.parse(mutated(random.choice(samples), random))
        except target.refusals:
            refused += 1
    assert ROUNDS[name] // 10 < refused < ROUNDS[name]
