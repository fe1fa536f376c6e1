"""Data-dependencies on DARs that another compiler made, with libraries of its own."""

from itertools import count
from pathlib import Path

import pytest

from benchmarks.corpus import Tally
from benchmarks.rebuild import compare
from privity import __version__
from privity.cli import main
from privity.compiler.project.build import build_project
from privity.compiler.project.errors import BuildFailed
from privity.engine.archive.dar import Dar, read_dar, write_dar
from privity.engine.archive.decoder import decode_package
from privity.engine.archive.envelope import Archive, seal, unseal
from privity.engine.lf.names import escape
from privity.engine.lf.stable import STABLE_MODULES
from privity.engine.validation.dars import check_dar
from tests.compiler.projects import write_project

SCRIPT = "dependencies: [daml-prim, daml-stdlib, daml-script]\n"
CLOCK = """
    import DA.Date
    import DA.Stack
    import Daml.Script

    template Note with author : Party, text : Text where signatory author

    today : (HasTime m, Functor m) => m Date
    today = toDateUTC <$> getTime

    write : HasCallStack => Party -> Script (ContractId Note)
    write author = submit author do createCmd Note with author; text = "first"

    writing = script do allocateParty "Author" >>= write
"""
CAST = 'import Daml.Script\nnewAuthor = allocateParty "Author"'
USER = """
    import Cast
    import Clock
    import DA.Assert
    import DA.Date
    import Daml.Script

    inUpdate : Update Date
    inUpdate = today

    acrossLibraries = script do
      author <- newAuthor
      Some note <- write author >>= queryContractId author
      show note.text === "\\"first\\""
      now <- getTime
      theirs <- today
      theirs === toDateUTC now
"""


def edited(archive: Archive, replacements: dict[str, str]) -> Archive:
    """The package with some of its strings replaced by others of the same length."""
    version, (start, end) = unseal(archive)
    package = archive.data[start:end]
    for old, new in replacements.items():
        package = package.replace(old.encode(), new.encode())
    return seal(package, version)


def with_other_libraries(dar: Dar) -> Dar:
    """The same DAR, as a compiler whose libraries have other ids would have made it."""
    by_name = {decode_package(each).name: each for each in dar.dependencies}
    stable = [each for each in dar.dependencies if each.id in STABLE_MODULES]
    for minor in count(10 ** (len(__version__) - 3)):
        replacements, archives = {__version__: f"9.{minor}"}, []
        for archive in by_name["daml-stdlib"], by_name["daml-script"]:
            archives.append(edited(archive, replacements))
            replacements[archive.id] = archives[-1].id
            replacements[escape(archive.id)] = escape(archives[-1].id)
        # In metadata a leading digit is escaped, so not every id can take the place of another.
        if all(len(old) == len(new) for old, new in replacements.items()):
            break
    return Dar(edited(dar.main, replacements), (*archives, *stable))


@pytest.fixture(scope="module")
def clock(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("foreign") / "clock"
    return build_project(write_project(folder, {"Clock": CLOCK}, SCRIPT)).path


def test_classes_and_scripts_work_across_libraries(clock: Path, tmp_path: Path) -> None:
    foreign = with_other_libraries(read_dar(clock.read_bytes()))
    (tmp_path / "clock.dar").write_bytes(write_dar(foreign))
    write_project(tmp_path / "cast", {"Cast": CAST}, SCRIPT)
    settings = SCRIPT + "data-dependencies: [../clock.dar, ../cast/.daml/dist/cast-1.0.0.dar]"
    user = write_project(tmp_path / "user", {"User": USER}, settings)
    assert main(["test", str(user)]) == 0
    names = [package.name for package in check_dar(build_project(user).dar).packages]
    assert (names.count("daml-stdlib"), names.count("daml-script")) == (2, 1)


def test_the_daml_script_of_another_sdk_is_not_taken(clock: Path, tmp_path: Path) -> None:
    foreign = with_other_libraries(read_dar(clock.read_bytes()))
    (tmp_path / "clock.dar").write_bytes(write_dar(foreign))
    settings = SCRIPT + "data-dependencies: [../clock.dar]\nsdk-version: 9.99.0"
    source = "import Clock\nimport Daml.Script\nown = script do today"
    dar = build_project(write_project(tmp_path / "user", {"User": source}, settings)).dar
    assert [package.name for package in check_dar(dar).packages].count("daml-script") == 2


def test_exports_are_kept_through_a_chain_of_packages(tmp_path: Path) -> None:
    def needing(name: str) -> str:
        dependency = f"data-dependencies: [../{name}/.daml/dist/{name}-1.0.0.dar]"
        return f"{dependency}\nbuild-options: [--target=2.2]"

    write_project(tmp_path / "first", {"A": "module A (shown) where\nshown = 1\nhidden = 2"})
    write_project(tmp_path / "second", {"B": "module B (shown) where\nimport A"}, needing("first"))
    third = write_project(tmp_path / "third", {"C": "import B\nx = shown"}, needing("second"))
    check_dar(build_project(third).dar)
    write_project(third, {"C": "import A\nx = hidden"}, needing("first"))
    with pytest.raises(BuildFailed, match="`hidden` is not in scope"):
        build_project(third)


def test_a_package_whose_id_is_only_spelled_out_stays_out_of_the_dar(
    clock: Path, tmp_path: Path
) -> None:
    clock_id = read_dar(clock.read_bytes()).main.id
    settings = f"data-dependencies: [{clock}]\nbuild-options: [--target=2.2]"
    user = write_project(tmp_path / "user", {"User": f'text = "{clock_id}"'}, settings)
    assert clock_id not in [package.id for package in check_dar(build_project(user).dar).packages]


@pytest.mark.parametrize(
    ("change", "differing"),
    [
        ({}, set()),
        ({"first": "other"}, {"scripts make the same transactions"}),
        ({"text": "body"}, {"definitions are the same"}),
    ],
)
def test_a_rebuild_shows_where_the_sources_differ(
    clock: Path, tmp_path: Path, change: dict[str, str], differing: set[str]
) -> None:
    dar = read_dar(clock.read_bytes())
    source = {"Clock.daml": (clock.parents[2] / "daml" / "Clock.daml").read_bytes()}
    changed = tmp_path / "changed.dar"
    changed.write_bytes(write_dar(Dar(edited(dar.main, change), dar.dependencies), source))
    tally = Tally()
    compare(changed, tally)
    assert len(tally.total) == 3
    assert set(tally.total - tally.met) == differing
