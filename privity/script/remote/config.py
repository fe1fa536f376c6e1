"""Which participants a script talks to: the file of `--participant-config`."""

from pathlib import Path

import msgspec

from privity.errors import PrivityError
from privity.text_files import read_text


class Endpoint(msgspec.Struct, frozen=True):
    host: str
    port: int
    access_token: str | None = None
    user_id: str | None = None


class Endpoints(msgspec.Struct):
    """A party that `party_participants` does not place is on the default participant."""

    default_participant: Endpoint | None = None
    participants: dict[str, Endpoint] = {}
    party_participants: dict[str, str] = {}


def read_endpoints(path: Path) -> Endpoints:
    text = read_text(path, "participant configuration")
    try:
        endpoints = msgspec.json.decode(text, type=Endpoints)
    except msgspec.DecodeError as error:
        raise PrivityError(f"{path} is not a participant configuration: {error}") from None
    for party, name in endpoints.party_participants.items():
        if name not in endpoints.participants:
            raise PrivityError(f"{path} places {party} on {name}, which `participants` lacks")
    return endpoints
