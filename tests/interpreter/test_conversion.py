"""The short cuts to and from a value's bytes agree with the general conversion."""

import random
from collections.abc import Callable
from typing import Any

import pytest

from privity.engine import values as v
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.runtime.conversion import Codec, Codecs
from privity.engine.runtime.data import make_list
from privity.engine.runtime.run import Meter
from privity.errors import PrivityError

ROW, CHOICE, COLOR = (t.TCon(Identifier("v1", "Main", name)) for name in ("Row", "Choice", "Color"))
NOTE = t.TApp(t.OPTIONAL, t.TEXT)
SHAPES = {
    "Row": d.Record((("note", NOTE), ("size", t.INT64), ("choice", CHOICE), ("last", NOTE))),
    "Choice": d.Variant((("Leaf", t.UNIT), ("Pair", t.TApp(t.LIST, ROW)))),
    "Color": d.Enumeration(("Red", "Green")),
}
# On both sides of each width of a CBOR head.
EDGES = [0, 1, 23, 24, 255, 256, 65_535, 65_536, 2**32 - 1, 2**32, 2**63 - 1]
LEAF = [v.VARIANT, "Leaf", [v.UNIT]]
SAMPLES: list[tuple[t.Type, list[v.Value]]] = [
    (t.BOOL, [True, False]),
    (t.INT64, [*EDGES, *(~each for each in EDGES), 2**63, -(2**63) - 1]),
    (t.TEXT, ["é€𝄞", "\0", *("x" * size for size in EDGES[:6])]),
    (t.PARTY, [[v.PARTY, "a" * size] for size in EDGES[:6]]),
    (t.DATE, [[v.DATE, days] for days in (0, v.MIN_DATE, v.MAX_DATE, v.MAX_DATE + 1)]),
    (t.TIMESTAMP, [[v.TIMESTAMP, v.MIN_TIMESTAMP_US + offset] for offset in (0, -1)]),
    (
        t.TApp(t.CONTRACT_ID, ROW),
        [[v.CONTRACT_ID, "0" * size] for size in (64, 66, 67, 254, 256)],
    ),
    *(
        (
            t.TApp(t.NUMERIC, t.TNat(scale)),
            [
                [v.NUMERIC, f"{whole}.{digit * scale}"]
                for whole in ("0", "-0", "01", "-7", "9" * (38 - scale), "9" * (39 - scale))
                for digit in "09"
            ],
        )
        for scale in (0, 10, 37)
    ),
    (t.TApp(t.OPTIONAL, NOTE), [None, [v.SOME, None], [v.SOME, [v.SOME, "x"]]]),
    (t.TApp(t.LIST, t.BOOL), [[v.LIST, *[True] * size] for size in (0, 22, 23, 255)]),
    (
        t.TApp(t.TEXTMAP, t.INT64),
        [[v.TEXT_MAP], *([v.TEXT_MAP, "b", 1, key, 2] for key in "abc")],
    ),
    (
        t.apply(t.GENMAP, COLOR, NOTE),
        [[v.GEN_MAP, [v.ENUM, "Red"], None, [v.ENUM, "Green"], [v.SOME, ""]]],
    ),
    (
        ROW,
        [
            [v.RECORD, None, 1],
            [v.RECORD, None, 1, LEAF, None],
            [v.RECORD, None, 1, LEAF, [v.SOME, "x"], None],
            [v.RECORD, [v.SOME, "x"], 1, [v.VARIANT, "Pair", [v.LIST, [v.RECORD, None, 2, LEAF]]]],
            [v.RECORD, None, 1, LEAF, [v.SOME, "x"]],
        ],
    ),
]


def _codec(type_: t.Type) -> Codec:
    return Codecs(lambda id_: d.DataType(id_.name, (), SHAPES[id_.name], True)).of(type_)


def _outcome(action: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return action(*arguments)
    except PrivityError as error:
        return type(error), str(error)


def _check_writing(codec: Codec, datum: Any, budget: int) -> Any:
    short, general = Meter(budget), Meter(budget)
    written = _outcome(codec.encode, short, datum)
    assert written == _outcome(lambda: v.encode(codec.to_ledger(general, datum)))
    assert max(short.steps_left, -1) == max(general.steps_left, -1)
    return written


def _check_reading(codec: Codec, data: bytes) -> bool:
    """Whether the bytes are a normal form."""
    assert _outcome(v.is_canonical, data) == _outcome(lambda: v.encode(v.parse(data)) == data)
    try:
        expected = codec.from_ledger(v.parse(data))
    except PrivityError as error:
        assert _outcome(codec.decode, data) == (type(error), str(error))
        return False
    datum, is_normal = codec.decode(data)
    written = _check_writing(codec, datum, 10**6)
    assert written == _check_writing(codec, expected, 10**6)
    assert is_normal == (written == data)
    _check_writing(codec, datum, 2)
    return is_normal


@pytest.mark.parametrize(("type_", "samples"), SAMPLES)
def test_samples_and_their_mutants(type_: t.Type, samples: list[v.Value]) -> None:
    rng, codec = random.Random(1), _codec(type_)
    encoded = [v.encode(sample) for sample in samples]
    assert sum(_check_reading(codec, data) for data in encoded)
    for _ in range(1500):
        data = rng.choice(encoded)
        at = rng.randrange(min(len(data), rng.choice([4, 300])))
        near = bytes([(data[at] + rng.choice([-1, 1])) % 256])
        # A head that is wider than it need be.
        wide = bytes([data[at] & 0xE0 | 24, data[at] & 0x1F])
        put = rng.choice([b"", near, wide, rng.randbytes(1), data[at : at + 1] * 2])
        _check_reading(codec, data[:at] + put + data[at + 1 :])


@pytest.mark.parametrize("levels", [16, 17, 33, 34])
def test_nesting_around_the_limits(levels: int) -> None:
    codec, datum = _codec(CHOICE), (0, ())
    for _ in range(levels):
        datum = 1, make_list([(None, 1, datum, None)])
    written = _check_writing(codec, datum, 10**6)
    assert isinstance(written, bytes) == (levels <= 33)
    if isinstance(written, bytes):
        assert codec.decode(written)[0] == datum
        assert v.is_canonical(written)


@pytest.mark.parametrize("text", ["\0", "\ud800", "x" * 2**20], ids=["null", "surrogate", "long"])
def test_texts_that_the_short_cut_leaves(text: str) -> None:
    _check_writing(_codec(t.TApp(t.LIST, t.TEXT)), make_list(["first", text, "last"]), 10**6)


def test_a_value_that_shares_its_parts_ends_at_the_budget() -> None:
    datum: Any = 0, ()
    for _ in range(15):
        datum = 1, make_list([(None, 1, datum, None)] * 10)
    assert "budget" in _check_writing(_codec(CHOICE), datum, 1000)[1]
