"""The quick encoder and cbor2 must agree on every byte, or nodes of two releases would fork."""

import random

import cbor2
import pytest

from privity import strict_cbor

LIKE_A_LINK = [bytes.fromhex("01711220") + bytes(32), bytes.fromhex("1220") + bytes(32)]
EDGES = [0, 23, 24, 255, 256, 65535, 65536, 2**32 - 1, 2**32, 2**63 - 1, 2**64 - 1, 2**64]


def draw(dice, depth=0):
    size = dice.choice([0, 1, 4, 23, 24, 255, 256])
    match dice.randrange(8 if depth < 3 else 6):
        case 0:
            return dice.choice([None, True, False])
        case 1:
            return dice.choice(EDGES)
        case 2:
            return -1 - dice.choice(EDGES)
        case 3:
            return dice.choice([b"", b"\x01", b"\xd8\x2a"]) + dice.randbytes(size)
        case 4:
            return dice.choice("aé€😀\0") * size
        case 5:
            return dice.choice(LIKE_A_LINK)
    return dice.choice([list, list, list, tuple])(draw(dice, depth + 1) for _ in range(size % 7))


def test_both_encoders_write_the_same_bytes():
    dice = random.Random(0)
    for plain in [draw(dice) for _ in range(5000)] + [[None] * size for size in EDGES[:7]]:
        data = cbor2.dumps(plain)
        assert strict_cbor.dumps(plain) == data
        assert strict_cbor.is_canonical(data, plain)


@pytest.mark.parametrize(
    "data", ["1801", "3800", "5801aa", "780161", "980101", "1b0000000000000001", "f93c00", "0100"]
)
def test_a_longer_form_is_not_canonical(data):
    data = bytes.fromhex(data)
    assert not strict_cbor.is_canonical(data, strict_cbor.loads(data, 4))
