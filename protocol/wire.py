"""Canonical CBOR for everything that one node sends another.

Messages are structs, written as arrays, so they hold no maps and no tags: the shortest
encoding of each number and length is then the only canonical one. Hashes and signatures cover
the bytes as sent.
"""

from typing import Annotated, ClassVar, Final, TypeAlias, TypeVar

import cbor2
import msgspec

from privity import strict_cbor

PROTOCOL_VERSION: Final = 1
MAX_NESTING: Final = 16

Digest: TypeAlias = Annotated[bytes, msgspec.Meta(min_length=32, max_length=32)]
Microseconds: TypeAlias = Annotated[int, msgspec.Meta(ge=-(2**62), le=2**62)]


class Malformed(Exception):
    """A peer sent something that no honest node sends. The text never quotes a payload."""


class Message(msgspec.Struct, frozen=True, array_like=True, forbid_unknown_fields=True, gc=False):
    """The base of every struct on the wire."""

    # Whether it is mostly long byte strings. That only chooses the quicker way to encode it.
    IS_BULKY: ClassVar[bool] = False


M = TypeVar("M", bound=msgspec.Struct)

# Every encoding is the array [PROTOCOL_VERSION, message].
_PREFIX: Final = b"\x82" + cbor2.dumps(PROTOCOL_VERSION)
_pack, _unpack = msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder().decode


def encode(message: Message) -> bytes:
    if not message.IS_BULKY:
        try:
            # The way through MessagePack is the quickest that turns structs and tuples into lists.
            return _PREFIX + strict_cbor.dumps(_unpack(_pack(message)))
        except OverflowError:
            pass  # CBOR has wider integers.
    return _PREFIX + cbor2.dumps(msgspec.to_builtins(message, builtin_types=(bytes,)))


def decode(data: bytes, kind: type[M]) -> M:
    """The message of this kind whose encoding is exactly `data`, which may come from anyone."""
    if not data.startswith(_PREFIX):
        raise Malformed(f"not a message of protocol version {PROTOCOL_VERSION}")
    body = data[len(_PREFIX) :]
    try:
        plain = strict_cbor.loads(body, MAX_NESTING)
        message = msgspec.convert(plain, kind, builtin_types=(bytes,))
    except (msgspec.ValidationError, ValueError, OverflowError):
        raise Malformed(f"not a well-formed {kind.__name__}") from None
    if not strict_cbor.is_canonical(body, plain):
        raise Malformed(f"a {kind.__name__} is not encoded canonically")
    return message
