"""The Daml-LF that a build makes: how it runs, how its types look, and what it refuses."""

import shutil
from pathlib import Path

import pytest

from privity.cli import main
from privity.compiler.project.build import build_project
from privity.compiler.project.errors import BuildFailed
from privity.engine.archive.dar import read_dar
from privity.engine.archive.decoder import decode_package
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from tests.compiler.projects import write_project


@pytest.fixture(scope="module")
def workspace(tmp_path_factory: pytest.TempPathFactory) -> Path:
    source = Path(__file__).parent / "lowered"
    target = tmp_path_factory.mktemp("lowered") / "workspace"
    return shutil.copytree(source, target, ignore=shutil.ignore_patterns(".daml"))


def package_of(folder: Path) -> d.Package:
    return decode_package(read_dar(build_project(folder).dar).main)


def test_the_scripts_pass(workspace: Path, capsys: pytest.CaptureFixture[str]) -> None:
    assert main(["test", str(workspace / "user")]) == 0
    assert "Importing:classes: ok" in capsys.readouterr().out


def test_data_types_have_the_shapes_that_clients_expect(workspace: Path) -> None:
    types = package_of(workspace / "model").modules["Shapes"].data_types
    assert types["Only"].shape == d.Enumeration(("Only",))
    assert types["Blank"].shape == d.Record(())
    assert types["Point"].shape == d.Record((("x", t.INT64), ("y$u0027", t.INT64)))
    assert types["Name"].shape == d.Record((("unpack", t.TEXT),))
    assert types["Wrapped"].shape == d.Variant((("Wrapped", t.INT64),))
    dot, circle, (_, box) = types["Shape"].shape.constructors
    assert (dot, circle, box.id.name) == (("Dot", t.UNIT), ("Circle", t.DECIMAL), "Shape.Box")
    assert {name for name in types if not types[name].serializable} == {"Reader", "Callbacks"}


def test_only_plain_consuming_choices_consume(workspace: Path) -> None:
    choices = package_of(workspace / "model").modules["Assets"].templates["Coin"].choices
    assert {name for name in choices if choices[name].consuming} == {"Archive", "Resize"}


def test_a_match_grows_with_its_source_and_no_faster(tmp_path: Path) -> None:
    """A decision tree for these clauses doubles with each pair of columns."""

    def size(pairs: int) -> int:
        rows = [
            " ".join("True True" if column == row else "_ _" for column in range(pairs))
            for row in range(pairs)
        ]
        clauses = [f"f {row} = {n}" for n, row in enumerate([*rows, "_ _ " * pairs])]
        folder = write_project(tmp_path / f"pairs{pairs}", {"M": "\n".join(clauses)})
        return len(read_dar(build_project(folder).dar).main.data)

    assert size(24) < 3 * size(12)


@pytest.mark.parametrize(
    ("source", "missing"),
    [
        ("f (Some (Left _)) = 1\nf None = 2", ["Some (Right _)"]),
        ("f [] _ = 1\nf [_] True = 2", ["(_ :: []) False", "(_ :: _ :: _) _"]),
        ("f x = case x of\n  (True, 1) -> 1\n  (False, _) -> 2", ["(True, _)"]),
        ("f x | x > 1 = 1", ["_"]),
        ("f x\n  | x > 1 = 1\n  | otherwise = 2", []),
        ("f (length -> n) | (a, b) <- (n, n) = a + b", []),
        ("f x = let Some y = x in y", []),
    ],
)
def test_missing_patterns_are_named(tmp_path: Path, source: str, missing: list[str]) -> None:
    warnings = build_project(write_project(tmp_path / "p", {"M": source})).warnings
    lines = [line for warning in warnings for line in warning.rendered.splitlines()]
    assert [
        line.partition("not matched: ")[2] for line in lines if "not matched" in line
    ] == missing


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("f _ = 1\nf None = 2", [3]),
        ("f True _ = 1\nf False [] = 2\nf _ [] = 3\nf _ _ = 4", [4]),
        ("f 1 = 1\nf 2 = 2\nf n | n > 2 = 3\nf _ = 4", []),
    ],
)
def test_unreachable_clauses_are_named(tmp_path: Path, source: str, lines: list[int]) -> None:
    warnings = build_project(write_project(tmp_path / "p", {"M": source})).warnings
    places = [each.rendered.split(":")[1] for each in warnings if "never used" in each.rendered]
    assert list(map(int, places)) == lines


TEMPLATE = "template T with p : Party where\n  signatory p\n"
INTERFACE = "data V = V {}\ninterface I where\n  viewtype V\n  size : Int\n"
INSTANCE = "  interface instance I for T where\n    view = V\n"
REFUSED = {
    "`run` of `Job` holds a function": "data Job = Job with run : Int -> Int\n"
    + f"{TEMPLATE}  choice C : [Job] controller p do pure []",
    "the result of `C` is not serializable": TEMPLATE
    + "  choice C : Update () controller p do pure (pure ())",
    "`I` is an interface": INTERFACE + f"{TEMPLATE}  choice C : [I] controller p do pure []",
    "has no `signatory`": TEMPLATE.replace("signatory", "observer"),
    "cannot be named `self`": TEMPLATE + "  choice C : () with self : Int controller p do pure ()",
    "already has a choice named `Archive`": TEMPLATE
    + "  choice Archive : () controller p do pure ()",
    "--target=2.3": TEMPLATE + "  key p : Party\n  maintainer key",
    "has no `viewtype`": "interface I where\n  size : Int",
    "must be a record": "interface I where\n  viewtype Int",
    "does not define the method `size`": INTERFACE + TEMPLATE + INSTANCE,
    "defines no `view`": INTERFACE + TEMPLATE + INSTANCE.replace("view = V", "size = 1"),
    "`V` is not an interface": INTERFACE + "interface J requires V where\n  viewtype V",
    "`I` requires `J`, so `T` needs it too": "interface J where\n  viewtype V\n"
    + INTERFACE.replace("I where", "I requires J where")
    + f"{TEMPLATE}{INSTANCE}    size = 1",
    "require each other": "interface J requires I where\n  viewtype V\n"
    + INTERFACE.replace("I where", "I requires J where"),
    "did you mean `size`?": f"{INTERFACE}{TEMPLATE}{INSTANCE}    size = 1\n    sise = 1",
    "expected: Int": f"{INTERFACE}{TEMPLATE}{INSTANCE}    size = True",
    "`FOO` collides with `Foo`": "data Foo = Foo {}\ntype FOO = Foo",
    "`iD` collides with `id` in `D`": "data D = D with id : Int; iD : Int",
    "is defined by means of itself": "class C a where\n  c : C b => a -> b",
    "cannot derive `Enum`": "data D = D Int deriving Enum",
    "occurs in the argument of a function": "data D a = D (a -> Int) deriving Functor",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_faulty_declaration_is_explained(tmp_path: Path, message: str) -> None:
    with pytest.raises(BuildFailed) as refusal:
        build_project(write_project(tmp_path / "p", {"M": REFUSED[message]}))
    assert message in str(refusal.value)
