"""Imports, exports, scopes and fixities. A line that must be refused ends with `-- ! TEXT`."""

from pathlib import Path

import pytest

from privity.compiler.project.build import build_project
from privity.compiler.project.errors import BuildFailed
from tests.compiler.projects import write_project

SHAPES = """
    module Shapes (Shape (Circle, radius), Box (..), area, (<+>), module DA.Optional) where
    import DA.Optional (fromSome)
    data Shape = Circle with radius : Int | Square with side : Int
    data Box = Box with width : Int, height : Int
    area : Box -> Int
    area Box{..} = width * height
    hidden = 1
    infixr 5 <+>
    n <+> box = box with width = n + box.width
    {-# DEPRECATED area "use width and height" #-}
"""

REFUSED = {
    "names": """
        import Shapes qualified as S
        import Shapes (Box)
        a = lenght [] -- ! did you mean `length`?
        b = area -- ! did you mean `S.area`?
        c = S.hidden -- ! `S.hidden` is not in scope
        d = S.Square 1 -- ! constructor `S.Square` is not in scope
        e = T.area -- ! no module is imported as `T`
        f : Bxo -- ! type `Bxo` is not in scope
        f = S.Box with widht = 1 -- ! did you mean `width`?
        g = S.Box with width = 1, width = 2 -- ! given twice
    """,
    "import lists": """
        import Shapes (aera) -- ! did you mean `area`?
        import Shapes (Circle) -- ! import it as `Shape(Circle)`
        import Shapes (Shape (Square)) -- ! no visible constructor
    """,
    "modules": """
        import Shaeps -- ! did you mean `Shapes`?
        import Daml.Script -- ! add `daml-script`
        import DA.Internal.Prelude -- ! internal
    """,
    "ambiguity": """
        import Shapes
        data Rug = Rug with width : Int
        map = 1
        a = map -- ! `map` is ambiguous
        b = width -- ! write `record.width`
    """,
    "definitions": """
        a = 1
        a = 2 -- ! defined twice
        b : Int -- ! no definition
        c x x = x -- ! bound twice
        d 1 = 1 -- ! different numbers of parameters
        d = 2
        data R = R with e : Int
        e = 1 -- ! defined twice
        infixl 3 +++ -- ! no definition
    """,
    "let is sequential, where is not": """
        a = let b = c -- ! `c` is not in scope
                c = 1
            in b
        d = e where e = f; f = 1
    """,
    "operators": """
        a = 1 == 2 == True -- ! do not associate
        c = do x <- None -- ! must be an expression
    """,
    "data types": """
        data A = B with x : Int -- ! must have the same name
        data C = C Int Int -- ! must name them
        data D a = D -- ! cannot have type parameters
        data E = E with y : Int, y : Int -- ! two fields named `y`
    """,
}


@pytest.mark.parametrize("name", REFUSED)
def test_every_error_is_reported_at_its_line(tmp_path: Path, name: str) -> None:
    folder = write_project(tmp_path / "p", {"Shapes": SHAPES, "Main": REFUSED[name]})
    lines = (folder / "daml/Main.daml").read_text().split("\n")
    expected = {n: line.partition("-- ! ")[2] for n, line in enumerate(lines, 1) if "-- !" in line}
    with pytest.raises(BuildFailed) as caught:
        build_project(folder)
    found = {each.diagnostic.span.line: each.diagnostic for each in caught.value.errors}
    assert found.keys() == expected.keys()
    for line, fragment in expected.items():
        assert fragment in f"{found[line].message} {found[line].hint}"


def test_well_scoped_code_builds(tmp_path: Path) -> None:
    main = """
        import Prelude hiding (map)
        import Prelude qualified as P
        import Shapes hiding (area, radius)
        data Rug = Rug with width : Int, height : Int
        map = fromSome (Some 1)
        widths = P.map (width : Rug -> Int) [Rug 1 Main.map]
        grown : Box -- Well typed only if the imported operator groups to the right.
        grown = 1 <+> 2 <+> Box 3 4
        Circle{..} = Circle 2
        rug = let width = radius
                  height = width
                  width = "shadowed"
              in Rug with width = height, ..
        größe = a +++ b +++ [] where
          infixr 5 +++
          x +++ xs = x :: xs
          (a, b) = (-1, - radius)
    """
    built = build_project(write_project(tmp_path / "p", {"Shapes": SHAPES, "Main": main}))
    assert not built.warnings


@pytest.mark.parametrize(
    ("options", "flags"),
    [("[]", ["unused-imports", "deprecations"]), ("[-Wno-deprecations]", ["unused-imports"])],
)
def test_warnings_follow_the_options(tmp_path: Path, options: str, flags: list[str]) -> None:
    modules = {
        "Shapes": SHAPES,
        "Main": "import DA.List\nimport DA.Map ()\nimport Shapes\na = area",
    }
    built = build_project(write_project(tmp_path / "p", modules, f"build-options: {options}"))
    assert [each.diagnostic.flag for each in built.warnings] == flags


def test_a_warning_can_be_made_fatal(tmp_path: Path) -> None:
    main = "{-# OPTIONS_GHC -Werror=unused-imports #-}\nmodule Main where\nimport DA.List"
    with pytest.raises(BuildFailed, match=r"Main.daml:3:1: error: nothing from `DA.List`"):
        build_project(write_project(tmp_path / "p", {"Main": main}))
