"""A DAR: a zip file that holds a package, the packages it depends on, and a manifest."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from typing import NamedTuple

from privity.engine.archive.decoder import decode_shared
from privity.engine.archive.envelope import Archive, read_archive
from privity.engine.archive.errors import DarParseError, InvalidDar, ZipBomb
from privity.engine.archive.limits import (
    MAX_DAR_BYTES,
    MAX_INFLATION,
    MAX_MANIFEST_BYTES,
    MAX_PACKAGE_BYTES,
)

_MANIFEST = "META-INF/MANIFEST.MF"
_MANIFEST_LINE_BYTES = 72
# The release of the Daml SDK whose language we follow. Its tools refuse a DAR that names none.
_SDK_VERSION = "3.5.0"
_ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    OverflowError,
    RuntimeError,
    ValueError,
)


class Dar(NamedTuple):
    main: Archive
    dependencies: tuple[Archive, ...]

    @property
    def archives(self) -> tuple[Archive, ...]:
        return (self.main, *self.dependencies)


def read_dar(data: bytes) -> Dar:
    """Unpack the packages that the manifest lists, and check their hashes."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as container:
            paths = _package_paths(container)
            total = sum(_entry(container, path).file_size for path in paths)
            limit = min(MAX_DAR_BYTES, max(2**20, MAX_INFLATION * len(data)))
            if total > limit:
                raise ZipBomb(
                    f"the packages unpack to {total:,} bytes; the limit for this DAR is {limit:,}"
                )
            found = [read_archive(_read(container, p, MAX_PACKAGE_BYTES), p) for p in paths]
    except _ZIP_FAULTS as fault:
        raise DarParseError(f"the DAR is truncated, damaged or not a zip file ({fault})") from None
    main, *dependencies = {archive.id: archive for archive in found}.values()
    return Dar(main, tuple(dependencies))


def read_sdk_version(data: bytes) -> str:
    """Of a DAR that `read_dar` accepts. It is empty if the manifest names none."""
    with zipfile.ZipFile(io.BytesIO(data)) as container:
        return _attributes(container).get("sdk-version", "")


def read_source(data: bytes, path: str) -> bytes | None:
    """A file that `write_dar` was given among the sources, if it is there and can be read."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as container:
            folder, _, _ = _package_paths(container)[0].rpartition("/")
            return _read(container, f"{folder}/{path}", MAX_PACKAGE_BYTES)
    except (*_ZIP_FAULTS, InvalidDar, ZipBomb):
        return None


def _entry(container: zipfile.ZipFile, path: str) -> zipfile.ZipInfo:
    try:
        return container.getinfo(path)
    except KeyError:
        raise InvalidDar(f"the DAR lacks the file {path[:300]!r}") from None


def _read(container: zipfile.ZipFile, path: str, limit_bytes: int) -> bytes:
    entry = _entry(container, path)
    if entry.file_size > limit_bytes:
        raise ZipBomb(f"{path} unpacks to {entry.file_size:,} bytes; the limit is {limit_bytes:,}")
    # Python bounds the output of no other method.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InvalidDar(f"{path} is compressed by a method other than deflate")
    with container.open(entry) as content:
        return content.read(entry.file_size + 1)


def _attributes(container: zipfile.ZipFile) -> dict[str, str]:
    manifest = _read(container, _MANIFEST, MAX_MANIFEST_BYTES)
    lines = manifest.replace(b"\r\n", b"\n").replace(b"\n ", b"").decode().split("\n")
    return {key.lower(): value.strip() for key, _, value in (line.partition(":") for line in lines)}


def _package_paths(container: zipfile.ZipFile) -> list[str]:
    """The main package comes first."""
    attributes = _attributes(container)
    for key in ("Main-Dalf", "Dalfs", "Format"):
        if not attributes.get(key.lower()):
            raise InvalidDar(f"the DAR's manifest has no {key}")
    if attributes["format"] != "daml-lf":
        raise InvalidDar(f"the DAR's format is {attributes['format'][:80]!r}, not 'daml-lf'")
    paths = [attributes["main-dalf"], *attributes["dalfs"].split(",")]
    return list(dict.fromkeys(path.strip() for path in paths if path.strip()))


def write_dar(dar: Dar, sources: Mapping[str, bytes] | None = None) -> bytes:
    """`sources` are further files by relative path, which a ledger ignores.

    The bytes depend on neither the time, the machine nor the order of the dependencies.
    """
    title = _title(dar.main)
    folder = f"{title}-{dar.main.id}"
    packages = {
        f"{folder}/{_title(archive)}-{archive.id}.dalf": archive.data
        for archive in (dar.main, *sorted(dar.dependencies))
    }
    attributes = {
        "Manifest-Version": "1.0",
        "Created-By": "privity",
        "Name": title,
        "Sdk-Version": _SDK_VERSION,
        "Main-Dalf": next(iter(packages)),
        "Dalfs": ", ".join(packages),
        "Format": "daml-lf",
        "Encryption": "non-encrypted",
    }
    manifest = "".join(_wrapped(f"{key}: {value}") for key, value in attributes.items())
    others = {f"{folder}/{path}": content for path, content in sorted((sources or {}).items())}
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as container:
        for path, content in {_MANIFEST: manifest.encode(), **packages, **others}.items():
            entry = zipfile.ZipInfo(path)
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            # The lightest compression is three times as fast, and every build pays for it.
            container.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return output.getvalue()


def _title(archive: Archive) -> str:
    package = decode_shared(archive)
    return f"{package.name}-{package.version}"


def _wrapped(line: str) -> str:
    width = _MANIFEST_LINE_BYTES - 2
    return "\n ".join(line[start : start + width] for start in range(0, len(line), width)) + "\n"
