import cbor2
import pytest

from privity.protocol import crypto, wire
from privity.protocol.envelope import Envelope
from privity.protocol.wire import Malformed

ENVELOPE = Envelope((("p1",),), b"x")


def test_the_encoding_is_the_version_and_arrays():
    data = wire.encode(ENVELOPE)
    assert cbor2.loads(data) == [1, [[["p1"]], b"x"]]
    assert wire.decode(data, Envelope) == ENVELOPE


REFUSED = {
    "another version": cbor2.dumps([2, [[["p1"]], b"x"]]),
    "trailing bytes": wire.encode(ENVELOPE) + b"\0",
    "a long length": wire.encode(ENVELOPE)[:-2] + b"\x58\x01x",
    "an indefinite length": wire.encode(ENVELOPE)[:-2] + b"\x5f\x41x\xff",
    "a tag": cbor2.dumps([1, [[["p1"]], cbor2.CBORTag(28, b"x")]]),
    "text for bytes": cbor2.dumps([1, [[["p1"]], "eA=="]]),
    "an extra field": cbor2.dumps([1, [[["p1"]], b"x", 0]]),
    "deep nesting": b"\x82\x01" + b"\x81" * 10_000 + b"\0",
    "a huge length": b"\x82\x01\x9b" + b"\x7f" * 8,
    "nothing": b"",
}


@pytest.mark.parametrize("name", REFUSED)
def test_only_the_canonical_encoding_decodes(name):
    with pytest.raises(Malformed):
        wire.decode(REFUSED[name], Envelope)


@pytest.mark.parametrize(
    ("size", "padded"), [(0, 512), (511, 512), (512, 1024), (2**20, 2**21), (2**21, 3 * 2**20)]
)
def test_padding_fills_a_bucket_and_comes_off(size, padded):
    data = (b"\x80\0" * size)[:size]
    assert len(crypto.pad(data)) == padded
    assert crypto.unpad(crypto.pad(data)) == data
