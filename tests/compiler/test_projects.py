"""`daml.yaml`, `multi-package.yaml`, and builds from the command line."""

import shutil
from pathlib import Path

import pytest

from privity.cli import main
from privity.compiler.project import passes
from privity.compiler.project.build import Builder, build_project
from privity.compiler.project.config import load_project
from privity.compiler.project.errors import BuildFailed, ProjectError
from privity.engine.validation.dars import check_dar
from tests.compiler.projects import write_project

COIN = """
    template Coin with owner : Party, amount : Int where
      signatory owner
      choice Split : ContractId Coin controller owner do create this with amount = amount / 2
"""
WALLET = "import Coin\nbalance : [Coin] -> Int\nbalance = sum . map (.amount)"
NEEDS_COIN = "data-dependencies: [../coin/.daml/dist/coin-1.0.0.dar]\n"


def progress(folder: Path) -> list[str]:
    lines: list[str] = []
    Builder(lines.append).build(load_project(folder))
    return [line for line in lines if "only once" not in line]


def test_a_new_project_builds_to_a_valid_dar(tmp_path: Path) -> None:
    folder, output = tmp_path / "Ünï code", tmp_path / "out" / "x.dar"
    assert main(["new", str(folder)]) == 0
    assert main(["build", str(folder / "daml"), "-o", str(output)]) == 0
    assert check_dar(output.read_bytes()).main.name == "Uni-code"
    assert main(["new", str(folder)]) == 1


def test_a_sibling_is_built_first_and_only_when_it_changes(tmp_path: Path) -> None:
    coin = write_project(tmp_path / "coin", {"Coin": COIN})
    wallet = write_project(tmp_path / "wallet", {"Wallet": WALLET}, NEEDS_COIN)
    assert progress(wallet) == ["Compiling coin-1.0.0", "Compiling wallet-1.0.0"]
    shutil.rmtree(coin / ".daml")
    assert progress(wallet) == []
    assert (coin / ".daml/dist/coin-1.0.0.dar").is_file()
    write_project(coin, {"Coin": COIN.replace("/ 2", "/ 3")})
    assert progress(wallet) == ["Compiling coin-1.0.0", "Compiling wallet-1.0.0"]


@pytest.mark.parametrize("target", ["2.1", "2.2"])
def test_an_incremental_build_equals_a_clean_one(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, target: str
) -> None:
    modules = {"Coin": COIN, "Wallet": WALLET, "Zed": "import Wallet\nz = balance"}
    settings = f"build-options: [--target, '{target}']"
    build_project(write_project(tmp_path / "a/p", modules, settings))
    modules["Wallet"] += "\nnothing = balance []"
    clean = build_project(write_project(tmp_path / "b/p", modules, settings))
    compiled, compile_ = [], passes.PackageCompiler.compile
    monkeypatch.setattr(
        passes.PackageCompiler,
        "compile",
        lambda self, source: (compiled.append(source.module.name), compile_(self, source)),
    )
    assert build_project(write_project(tmp_path / "a/p", modules, settings)).dar == clean.dar
    assert compiled == ["Wallet", "Zed"]


def test_marks_and_line_ends_do_not_change_the_dar(tmp_path: Path) -> None:
    plain, windows = (write_project(tmp_path / each / "p", {"Coin": COIN}) for each in "ab")
    for path in (windows / "daml.yaml", windows / "daml/Coin.daml"):
        path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert build_project(windows).dar == build_project(plain).dar


def test_names_may_be_of_any_script(tmp_path: Path) -> None:
    modules = {
        "U\u0308ni": "module \u00dcni where\n"
        "template Straße with größe : Party where signatory größe\n"
        "x ⊕ y = x + y\n変数 = 1 ⊕ 2",
    }
    write_project(tmp_path / "ä/a", modules)
    settings = "data-dependencies: [../ä/a/.daml/dist/a-1.0.0.dar]"
    user = write_project(
        tmp_path / "b", {"B": "import \u00dcni\nb s = (größe s, 変数 ⊕ 1)"}, settings
    )
    assert check_dar(build_project(user).dar).main.name == "b"


def test_the_first_of_two_files_for_one_module_is_used(tmp_path: Path) -> None:
    modules = {"a.M": "module M where\na = 1", "b.M": "module M where", "N": "import M\nn = a"}
    (warning,) = build_project(write_project(tmp_path / "p", modules)).warnings
    assert "b/M.daml:1:8: warning: this file is left out" in warning.rendered


def test_all_builds_the_workspace(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    write_project(tmp_path / "coin", {"Coin": COIN}, "build-options: [--output=../coin.dar]")
    write_project(tmp_path / "in/wallet", {"W": WALLET}, "data-dependencies: [../../coin.dar]")
    (tmp_path / "multi-package.yaml").write_text("projects: [in]\npackages: [./coin]")
    (tmp_path / "in/multi-package.yaml").write_text("packages: [wallet]\nprojects: [..]")
    monkeypatch.chdir(tmp_path / "coin")
    assert main(["build", "--all"]) == 0
    assert (tmp_path / "in/wallet/.daml/dist/wallet-1.0.0.dar").is_file()


def test_prefixes_keep_two_versions_apart(tmp_path: Path) -> None:
    write_project(tmp_path / "1/coin", {"Coin": COIN})
    write_project(tmp_path / "2/coin", {"Coin": COIN}, version="2.0.0")
    paths = [f"../{n}/coin/.daml/dist/coin-{n}.0.0.dar" for n in (1, 2)]
    settings = f"data-dependencies: {paths}\n"
    with pytest.raises(BuildFailed, match="the module `Coin` is ambiguous"):
        build_project(write_project(tmp_path / "p", {"M": "import Coin"}, settings))
    module = "import Coin\nimport Old.Coin qualified as Old\nup (Old.Coin o a) = Coin o a"
    settings += "module-prefixes: {coin-1.0.0: Old}"
    assert not build_project(write_project(tmp_path / "p", {"M": module}, settings)).warnings


def test_an_upgrade_is_checked(tmp_path: Path) -> None:
    write_project(tmp_path / "1/coin", {"Coin": COIN})
    settings = "upgrades: ../../1/coin/.daml/dist/coin-1.0.0.dar\n"

    def build(field: str, more: str = "") -> None:
        module = COIN.replace("amount : Int", f"amount : Int, {field}")
        build_project(
            write_project(tmp_path / "2/coin", {"Coin": module}, settings + more, "2.0.0")
        )

    build("note : Optional Text")
    build("note : Text", "typecheck-upgrades: no")
    with pytest.raises(ProjectError, match=r"cannot upgrade coin-1\.0\.0"):
        build("note : Text")


def test_settings_are_read_as_people_write_them(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("LF", "2.3")
    settings = """
        sdk-version: 3.3.0-snapshot.1
        description: costs $5, or ${UNSET}
        dependencies: [daml-prim, daml-stdlib, daml3-script]
        data-dependencies:
        build-options:
          - --target=${LF}
          - --ghc-option=-XApplicativeDo
          - --ghc-option
          - -Wall
          - --frobnicate
    """
    project = load_project(write_project(tmp_path / "p", {}, settings, version="1.10"))
    assert (project.version, project.target, project.uses_script) == ("1.10", "2.3", True)
    assert (project.options.extensions, project.options.warnings) == (["ApplicativeDo"], ["-Wall"])
    assert project.notes == ["the build option `--frobnicate` is ignored"]


@pytest.mark.parametrize(
    ("settings", "fragment"),
    [
        ("dependencies:\n\t- daml-prim", "daml.yaml:5:1: this is not valid YAML"),
        ("version: one", "`one` is not a valid version"),
        ("name:", "the field `name` is missing"),
        ("source: src", "the source `src` does not exist"),
        ("dependencies: daml-prim", "`dependencies` must be a list"),
        ("dependencies: [daml-trigger]", "`daml-trigger` is unknown"),
        ("data-dependencies: [gone.dar]", "gone.dar does not exist"),
        ("data-dependencies: [.daml/dist/p-0.9.dar]", "builds p-1.0.0.dar"),
        ("data-dependencies: [.daml/dist/p-1.0.0.dar]", "p-1.0.0 needs p-1.0.0"),
        ("data-dependencies: [broken.dar]", "broken.dar cannot be used"),
        ("data-dependencies: ['${UNSET_FOR_THIS_TEST}']", "UNSET_FOR_THIS_TEST is not set"),
        ("build-options: [--target=1.15]", "Daml-LF 1.15 is not supported"),
        ("module-prefixes: {a-1.0.0: A}", "names the unknown `a-1.0.0`"),
    ],
)
def test_a_broken_project_names_the_file_and_the_cure(
    tmp_path: Path, capsys: pytest.CaptureFixture[str], settings: str, fragment: str
) -> None:
    folder = write_project(tmp_path / "p", {"M": ""}, settings)
    (folder / "broken.dar").write_bytes(b"PK")
    assert main(["build", str(folder)]) == 1
    message = capsys.readouterr().err
    assert fragment in message
    assert "daml.yaml" in message
    assert "\nhint: " in message


def test_independent_modules_are_all_reported_and_their_importers_are_not(tmp_path: Path) -> None:
    modules = {
        "A": "import B",
        "B": "import A",
        "C": "c = (",
        "D": "import C\nd = c",
        "E": "e : Int\ne = True",
        "F": "module G where",
    }
    with pytest.raises(BuildFailed, match="A imports B imports A") as caught:
        build_project(write_project(tmp_path / "p", modules))
    assert sorted(Path(each.path).stem for each in caught.value.errors) == ["B", "C", "E", "F"]


def test_deep_nesting_builds_or_is_refused(tmp_path: Path) -> None:
    modules = {"M": f"a = {'(' * 2000}1{')' * 2000}"}
    assert build_project(write_project(tmp_path / "p", modules)).dar
    modules = {"M": f"a = {'(' * 60_000}1{')' * 60_000}"}
    with pytest.raises(BuildFailed, match="nested too deeply"):
        build_project(write_project(tmp_path / "p", modules))
