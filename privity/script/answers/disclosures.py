"""The text in which a script carries a disclosed contract."""

from msgspec import DecodeError, msgpack

from privity.engine.runtime.data import Datum
from privity.engine.transaction import Contract
from privity.script.errors import Refused


def disclosure_text(contract: Contract) -> str:
    return msgpack.encode(contract).hex()


def read_disclosure(disclosure: Datum) -> Contract:
    _, contract_id, text = disclosure
    try:
        return msgpack.decode(bytes.fromhex(text), type=Contract)
    except (ValueError, DecodeError):
        raise Refused(f"the disclosure of {contract_id} is not one from queryDisclosure") from None
