"""The lines in `rejected/` that end in `-- error: TEXT`, and no others, get such an error."""

import re
from pathlib import Path

import pytest

from privity.compiler.project.build import build_project
from privity.compiler.project.errors import BuildFailed, Finding

PROJECT = Path(__file__).parent / "rejected"
MODULES = sorted(path.name for path in (PROJECT / "daml").glob("*.daml"))


@pytest.fixture(scope="module")
def errors(tmp_path_factory: pytest.TempPathFactory) -> tuple[Finding, ...]:
    with pytest.raises(BuildFailed) as failure:
        build_project(PROJECT, output=tmp_path_factory.mktemp("rejected") / "never.dar")
    return failure.value.errors


@pytest.mark.parametrize("module", MODULES)
def test_errors_are_where_they_are_expected(module: str, errors: tuple[Finding, ...]) -> None:
    lines = (PROJECT / "daml" / module).read_text().splitlines()
    expected = {
        number: found[1]
        for number, line in enumerate(lines, 1)
        if (found := re.search("-- error: (.*)", line))
    }
    reported: dict[int, str] = {}
    for error in (each.diagnostic for each in errors if Path(each.path).name == module):
        text = "\n".join([error.message, *error.notes, error.hint])
        reported[error.span.line] = reported.get(error.span.line, "") + text
    assert reported.keys() == expected.keys()
    for number, text in expected.items():
        assert text in reported[number], f"line {number}"
