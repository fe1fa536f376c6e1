"""What Daml-LF cannot say about a dependency does not stop its use."""

from pathlib import Path

from privity.compiler.project.build import build_project
from tests.compiler.projects import write_project

LABELS = """
    {-# LANGUAGE AllowAmbiguousTypes #-}
    module Labels where
    import DA.Record
    class Label (name : Symbol) where label : Text
    data Tag (name : Symbol) = Tag {}
    type Shows name r a = (HasField name r a, Show a)
    showField : forall name r a. Shows name r a => r -> Text
    showField = show . getField @name
"""
USER = """
    {-# LANGUAGE AllowAmbiguousTypes #-}
    module User where
    import Labels
    data Coin = Coin with size : Int
    instance Label "size" where label = "Size"
    line : forall name a. (Label name, Shows name Coin a) => Tag name -> Coin -> Text
    line _ coin = label @name <> showField @name coin
    example = line (Tag {} : Tag "size") (Coin 1)
"""


def test_a_type_level_string_is_accepted_where_the_kind_was_erased(tmp_path: Path) -> None:
    write_project(tmp_path / "labels", {"Labels": LABELS})
    settings = "data-dependencies: [../labels/.daml/dist/labels-1.0.0.dar]"
    assert "User" in build_project(write_project(tmp_path / "user", {"User": USER}, settings)).files
