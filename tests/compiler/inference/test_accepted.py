"""The programs in `accepted/` compile, and their elaborated code computes the right values."""

from pathlib import Path

from privity.compiler.project.build import build_project
from privity.script.rules import rules_for
from privity.script.suite import Suite

PROJECT = Path(__file__).parent / "accepted"


def test_every_script_passes(tmp_path: Path) -> None:
    built = build_project(PROJECT, output=tmp_path / "accepted.dar")
    suite = Suite(built.dar, rules_for(None, None), lambda package, module: None)
    results = [suite.run(script) for script in suite.scripts()]
    assert {result.module for result in results} == built.files.keys()
    assert {result.name: result.failure for result in results if result.failure} == {}
