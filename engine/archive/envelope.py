"""The layers around a package: its language version, and its hash."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from privity.engine.archive.errors import DarParseError, Malformed, UnsupportedLanguageVersion
from privity.engine.archive.limits import MAX_NESTING
from privity.engine.archive.wire import Outline, length_field
from privity.engine.deep import TooDeep
from privity.engine.identifiers import PackageId
from privity.engine.lf.definitions import LANGUAGE_VERSIONS, LanguageVersion

_HASH_FUNCTION, _PAYLOAD, _HASH = 1, 3, 4
_LF_1, _MINOR, _LF_2, _PATCH = 2, 3, 4, 5


@contextmanager
def faults_in(place: str) -> Iterator[None]:
    """Reports whatever is wrong with an encoding as a `DarParseError` that names `place`."""
    try:
        yield
    except Malformed as fault:
        raise DarParseError(f"{place}: {fault}") from None
    except IndexError:
        raise DarParseError(f"{place}: the data is cut short") from None
    except UnicodeError:
        raise DarParseError(f"{place}: a text is not valid Unicode") from None
    except TooDeep:
        raise DarParseError(f"{place}: nesting exceeds {MAX_NESTING:,} levels") from None


class Archive(NamedTuple):
    """An encoded package. `data` is the content of its .dalf file."""

    id: PackageId
    data: bytes

    @property
    def payload(self) -> bytes:
        """The part that the id is the SHA-256 of, which the Ledger API serves."""
        start, end = Outline("the archive", self.data, 0, len(self.data)).span(_PAYLOAD)
        return self.data[start:end]


def seal(package: bytes, version: LanguageVersion) -> Archive:
    payload = length_field(_MINOR, str(version.minor).encode()) + length_field(_LF_2, package)
    package_id = hashlib.sha256(payload).hexdigest()
    data = length_field(_PAYLOAD, payload) + length_field(_HASH, package_id.encode())
    return Archive(package_id, data)


def archive_of(package_id: PackageId, payload: bytes) -> Archive:
    """The inverse of `Archive.payload`. It checks the hash."""
    return read_archive(length_field(_PAYLOAD, payload) + length_field(_HASH, package_id.encode()))


def read_archive(data: bytes, name: str = "the package") -> Archive:
    """Check the content of a .dalf file against the hash that it states."""
    with faults_in(name):
        outline = Outline("the archive", data, 0, len(data))
        outline.allow(numbers=(_HASH_FUNCTION,), spans=(_PAYLOAD, _HASH))
        if outline.number(_HASH_FUNCTION) != 0:
            raise Malformed("its hash function is not SHA-256")
        stated = data[slice(*outline.span(_HASH))]
        actual = hashlib.sha256(memoryview(data)[slice(*outline.span(_PAYLOAD))]).hexdigest()
        if stated != actual.encode():
            claim = stated[:64].decode(errors="replace")
            raise Malformed(f"it states the hash {claim!r}, but its content hashes to {actual}")
    return Archive(actual, data)


def unseal(archive: Archive) -> tuple[LanguageVersion, tuple[int, int]]:
    """The language version, and where in `archive.data` the package lies."""
    data = archive.data
    payload_span = Outline("the archive", data, 0, len(data)).span(_PAYLOAD)
    payload = Outline("the payload", data, *payload_span)
    payload.allow(numbers=(_PATCH,), spans=(_LF_1, _MINOR, _LF_2))
    if not payload.spans(_LF_1) and not payload.spans(_LF_2):
        raise Malformed("the payload holds no package")
    minor = data[slice(*payload.span(_MINOR))].decode()
    written = f"{1 if payload.spans(_LF_1) else 2}.{minor}"
    if payload.number(_PATCH):
        written += f".{payload.number(_PATCH)}"
    for version in LANGUAGE_VERSIONS:
        if written == str(version):
            return version, payload.span(_LF_2)
    raise UnsupportedLanguageVersion(
        f"package {archive.id} is in Daml-LF {written[:20]}, which is not supported"
    )
