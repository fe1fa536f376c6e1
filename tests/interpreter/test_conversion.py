"""The quick ways to read and write values agree with the general ones."""

import random

import cbor2
import pytest

from privity.engine import values as v
from privity.engine.interpreter import Engine
from privity.engine.lf import types as t
from privity.engine.runtime import numeric
from privity.engine.runtime.conversion import Mismatch
from tests.interpreter import model

# On both sides of each width of a CBOR head.
EDGES = [0, 1, 23, 24, 255, 256, 65_535, 65_536, 2**32 - 1, 2**32, 2**63 - 1]
SAMPLES: list[v.Value] = [
    [v.LIST, *EDGES, *(~each for each in EDGES)],
    [v.RECORD, True, False, None, "é€𝄞", "\0", [v.SOME, [v.UNIT]]],
    *("x" * size for size in EDGES[:8]),
    *([v.LIST, *[True] * size] for size in (22, 23, 254, 255)),
]


def test_both_encoders_write_the_same_bytes() -> None:
    for sample in SAMPLES:
        assert v.encode_checked(sample) == v.encode(sample)
    with pytest.raises(v.MalformedValue, match="surrogate"):
        v.encode_checked([v.LIST, "\ud800"])


def test_canonical_bytes_are_those_that_encode_to_themselves() -> None:
    rng, verdicts = random.Random(1), set()
    for _ in range(3000):
        data = v.encode(rng.choice(SAMPLES[:4]))
        at = rng.randrange(len(data))
        too_wide = bytes([data[at] & 0xE0 | 24, data[at] & 0x1F])
        data = data[:at] + rng.choice([too_wide, rng.randbytes(1)]) + data[at + 1 :]
        try:
            expected = cbor2.dumps(v.parse(data)) == data
        except v.MalformedValue:
            continue
        assert v.is_canonical(data) == expected
        verdicts.add(expected)
    assert verdicts == {True, False}


@pytest.mark.parametrize("scale", [0, 10, 37])
def test_a_numeric_with_every_place_reads_as_any_other(scale: int) -> None:
    engine, type_ = Engine(model.packages({})), t.TApp(t.NUMERIC, t.TNat(scale))
    widest = "9" * (numeric.PRECISION - scale)
    for whole in ("0", "-0", "01", "-7", widest, f"-{widest}", f"9{widest}"):
        for fraction in ("0" * scale, "9" * scale):
            value = [v.NUMERIC, f"{whole}.{fraction}"]
            if expected := numeric.parse(value[1].removesuffix("."), scale):
                assert engine.from_ledger(type_, value) == expected
            else:
                with pytest.raises(Mismatch):
                    engine.from_ledger(type_, value)
