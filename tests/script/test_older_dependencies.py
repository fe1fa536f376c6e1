"""A DAR from before SDK 3.5 may rely on a `try` that undoes writes."""

from pathlib import Path

import pytest

from privity.cli import main
from privity.compiler.project.build import build_project
from privity.engine.archive import dar
from tests.compiler.projects import write_project

MODEL = """
    template Attempt with owner : Party
      where
        signatory owner
        choice Undo : ()
          controller owner
          do try (create this >> abort "no") catch (_ : AnyException) -> pure ()
"""
TESTS = """
    import Daml.Script
    import Model
    undoes = script do
      owner <- allocateParty "Ann"
      submit owner (createAndExerciseCmd (Attempt owner) Undo)
    creates = script do
      owner <- allocateParty "Ann"
      submit owner (createCmd (Attempt owner))
"""


@pytest.mark.parametrize(
    ("built_by", "protocol", "status", "notes"),
    [("3.3.0", "", 0, 1), ("3.5.2", "", 1, 0), ("3.3.0", "35", 1, 0), ("3.5.2", "V34", 0, 0)],
)
def test_rollback_follows_the_dependency_unless_a_protocol_is_named(
    built_by: str,
    protocol: str,
    status: int,
    notes: int,
    tmp_path: Path,
    monkeypatch: pytest.MonkeyPatch,
    capsys: pytest.CaptureFixture[str],
) -> None:
    monkeypatch.setattr(dar, "_SDK_VERSION", built_by)
    model = write_project(tmp_path / "model", {"Model": MODEL})
    build_project(model, output=tmp_path / "vendor" / "ready.dar")
    settings = f"""
        sdk-version: 3.5.2
        dependencies: [daml-script]
        data-dependencies: [../vendor/ready.dar]
        script-service: {{protocol-version: "{protocol}"}}
    """
    project = write_project(tmp_path / "user", {"Tests": TESTS}, settings)
    assert main(["test", str(project)]) == status
    assert capsys.readouterr().out.count("note: a `try` undid") == notes
