"""Small versioned JSON files, written whole or not at all, and the lock on a folder."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final, TypeVar

import msgspec

from privity.errors import PrivityError
from privity.text_files import read_text

_VERSION: Final = 1

T = TypeVar("T")


class ConfigError(PrivityError):
    """A setting, or a file that it names, is wrong."""


def read_file(path: Path, what: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ConfigError(f"cannot read the {what} {path}: {error.strerror}") from error


def write_atomically(path: Path, data: bytes, *, mode: int = 0o644) -> None:
    try:
        descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        try:
            with open(descriptor, "wb") as file:
                os.fchmod(descriptor, mode)
                if os.geteuid() == 0 and path.exists():
                    # A daemon must still read its keys after root has rotated them.
                    os.fchown(descriptor, path.stat().st_uid, path.stat().st_gid)
                file.write(data)
                file.flush()
                os.fsync(descriptor)
            os.replace(temporary, path)
        except OSError:
            os.unlink(temporary)
            raise
        with _open_folder(path.parent) as folder:
            os.fsync(folder)
    except OSError as error:
        raise ConfigError(f"cannot write {path}: {error.strerror}") from error


def write_document(path: Path, what: str, content: object, *, mode: int = 0o644) -> None:
    document = {"format": f"privity {what}", "version": _VERSION, **msgspec.to_builtins(content)}
    write_atomically(path, msgspec.json.format(msgspec.json.encode(document)) + b"\n", mode=mode)


def read_document(path: Path, what: str, kind: type[T]) -> T:
    try:
        document = msgspec.json.decode(read_text(path, what, ConfigError), type=dict[str, Any])
        if document.get("format") != f"privity {what}":
            raise ConfigError(f"{path} is not a {what}")
        check_version(path, document.get("version"), _VERSION)
        return msgspec.convert(document, kind)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ConfigError(f"the {what} {path} is damaged: {error}") from error


def check_version(path: Path, version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise ConfigError(
            f"{path}: the format's version is missing or wrong: it should be {newest}"
        )
    if version > newest:
        raise ConfigError(
            f"{path} has version {version} of its format, and this release knows only up to"
            f" {newest}: upgrade Privity"
        )


@contextmanager
def hold_folder(path: Path) -> Iterator[None]:
    """Make the folder if need be, and lock it. The lock ends with the process, however it ends."""
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ConfigError(f"cannot use {path} as a folder: {error.strerror}") from error
    with _open_folder(path) as folder:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConfigError(f"the folder {path} is in use by another process") from None
        yield


@contextmanager
def _open_folder(path: Path) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
