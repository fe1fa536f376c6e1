"""The annotated files in `cases/`, through the corpus runner, which is tested along the way."""

from pathlib import Path

import pytest

from benchmarks import corpus
from tests.compiler.projects import write_project

CASES = Path(__file__).parent / "cases"


def test_every_case_goes_as_its_comments_say(capsys: pytest.CaptureFixture[str]) -> None:
    corpus.main([str(CASES), "--compat", "canton"])
    assert capsys.readouterr().out.splitlines() == [
        "2 of 2 build (100.0%)",
        "7 of 7 scripts end as expected (100.0%)",
        "7 of 7 are refused at the right line (100.0%)",
    ]


def test_the_runner_notices_each_kind_of_miss(
    tmp_path: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    cases = {
        "Accepted": "-- @ERROR range=3:5-3:6\na = 1",
        "Broken": "a = b",
        "Elsewhere": "-- @ERROR range=3:5-3:6\na = 1\nb = c",
        "Ignored": "-- @IGNORE\n(",
        "Later": "-- @SINCE-LF 2.dev\n(",
        "Scripts": "import Daml.Script\n-- @ERROR\na = script (pure 1)\nb = script (assert False)",
    }
    assert corpus.main([str(write_project(tmp_path, cases) / "daml")]) == 1
    assert capsys.readouterr().out.splitlines()[-3:] == [
        "0 of 2 are refused at the right line (0.0%)",
        "1 of 2 build (50.0%)",
        "0 of 2 scripts end as expected (0.0%)",
    ]


def test_the_runner_takes_a_folder_of_projects(tmp_path: Path) -> None:
    module = "import Daml.Script\na = script (pure 1)\nb = script (assert False)"
    write_project(tmp_path / "p", {"M": module}, "dependencies: [daml-script]")
    (tmp_path / "failing").write_text("M:b\n")
    assert corpus.main([str(tmp_path)]) == 1
    assert corpus.main([str(tmp_path), "--failing", str(tmp_path / "failing")]) == 0
