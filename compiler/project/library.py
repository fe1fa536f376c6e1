"""The standard library and Daml Script: compiled on first use, and kept in the user's cache."""

from collections.abc import Callable
from pathlib import Path

from msgspec import msgpack

from privity import __version__, compiler
from privity.compiler.project.fingerprints import compiler_fingerprint, files_under
from privity.compiler.project.interfaces import Library
from privity.compiler.project.linking import link
from privity.compiler.project.options import Options
from privity.compiler.project.passes import PackageCompiler
from privity.compiler.project.world import SCRIPT, World
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.archive.dar import Dar, write_dar
from privity.engine.cache import read_cache, trim_cache, write_cache
from privity.engine.validation.dars import check_dar

_FOLDERS = {STANDARD_LIBRARY: ("daml-prim", "daml-stdlib"), SCRIPT: ("daml-script",)}
_LIBRARIES_KEPT = 16
_loaded: dict[str, Library] = {}


def load_library(key: str, target: str, report: Callable[[str], None]) -> Library:
    # Daml-LF 2.2 adds nothing that the libraries use. Sharing them lets packages for the two
    # versions share scripts.
    target = "2.1" if target == "2.2" else target
    entry = f"{key}-{target}-{compiler_fingerprint()}"
    if entry not in _loaded:
        stored = read_cache("libraries", entry)
        if stored is None:
            stored = msgpack.encode(_compile(key, target, report))
            write_cache("libraries", entry, stored)
            trim_cache("libraries", _LIBRARIES_KEPT)
        _loaded[entry] = msgpack.decode(stored, type=Library)
    return _loaded[entry]


def prepare_libraries(target: str, report: Callable[[str], None]) -> None:
    """Do now what the first build and the first test on this machine would have to."""
    world = World([load_library(key, target, report) for key in _FOLDERS])
    script = world.archives[world.package_ids[SCRIPT]]
    check_dar(write_dar(Dar(script, tuple(world.needed_by(script)))))


def _compile(key: str, target: str, report: Callable[[str], None]) -> Library:
    if key == STANDARD_LIBRARY:
        world = World([])
    else:
        world = World([load_library(STANDARD_LIBRARY, target, report)])
        world.expose_all(STANDARD_LIBRARY)
    report(f"Compiling {key} (this is done only once)")
    package = PackageCompiler(key, target, Options(is_utility=True), world)
    for folder in _FOLDERS[key]:
        for path in files_under(Path(compiler.__file__).parent / "library" / folder, (".daml",)):
            package.sources.add(path, path.read_bytes())
    for source in package.sources.in_import_order():
        package.compile(source)
    archive = link(package, key, __version__)
    # The standard library brings every stable package along, so that none is built again.
    others = world.archives.values() if key == STANDARD_LIBRARY else ()
    modules = {name: compiled.interface for name, compiled in package.modules.items()}
    return Library(key, archive.id, dict([archive, *others]), modules)
