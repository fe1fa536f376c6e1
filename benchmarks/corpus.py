"""Builds the Daml in any folder, runs its scripts, and counts what goes as it should.

A folder that holds projects is built project by project, and every script should pass unless
--failing lists it. In any other folder each file is a case, whose comments say what should happen.

    python -m benchmarks.corpus FOLDER
"""

import argparse
import sys
import tempfile
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from benchmarks.annotations import Annotations, ExpectedError
from privity.cli.garbage import collect_rarely
from privity.compiler.project.build import Builder, Built
from privity.compiler.project.config import PROJECT_FILE, Project, load_project
from privity.compiler.project.errors import BuildFailed
from privity.compiler.project.fingerprints import files_under
from privity.compiler.project.options import parse_options
from privity.engine.commands import Compat
from privity.engine.identifiers import Identifier
from privity.errors import PrivityError
from privity.script import sources
from privity.script.parallel import run_all
from privity.script.rules import rules_for
from privity.script.selection import of_projects
from privity.script.suite import Suite

BUILDS, SCRIPTS, REFUSALS = "build", "scripts end as expected", "are refused at the right line"


class Tally:
    def __init__(self) -> None:
        self.met: Counter[str] = Counter()
        self.total: Counter[str] = Counter()

    def count(self, measure: str, subject: object, fault: object = None) -> None:
        self.total[measure] += 1
        self.met[measure] += fault is None
        if fault is not None:
            print(f"{subject}: {fault}\n", flush=True)

    def summary(self) -> str:
        return "\n".join(
            f"{self.met[measure]} of {total} {measure} ({self.met[measure] / total:.1%})"
            for measure, total in self.total.items()
        )


def run_projects(files: Sequence[Path], compat: Compat | None, failing: Collection[str]) -> Tally:
    tally = Tally()
    for file in files:
        try:
            (chosen,) = of_projects([load_project(file.parent)], [], compat)
            suite = Suite(chosen.dar, chosen.rules, chosen.sources)
        except PrivityError as error:
            tally.count(BUILDS, file, error)
            continue
        tally.count(BUILDS, file)
        for result in run_all(suite, suite.scripts()):
            name = f"{result.module}:{result.name}"
            tally.count(SCRIPTS, name, _fault(result.failure, name in failing))
    return tally


def _suite(built: Built, compat: Compat | None) -> Suite:
    project = built.project
    found = sources.in_files({project.title: built.files}, project.title)
    return Suite(built.dar, rules_for(compat, project.sdk_version), found)


def _fault(failure: str | None, should_fail: bool) -> str | None:
    if should_fail:
        return "passed, but should fail" if failure is None else None
    return failure


def run_cases(files: Sequence[Path], compat: Compat | None, dars: list[Path]) -> Tally:
    tally = Tally()
    for file in files:
        annotations = Annotations(file)
        if target := annotations.target():
            project = Project(
                folder=file.parent,
                name="case",
                version="1.0.0",
                source=file,
                target=target,
                sdk_version="3.4" if "V34" in annotations.values("IDE-PV") else "",
                uses_script=True,
                dars=dars,
                options=parse_options(annotations.values("BUILD-OPTION")),
            )
            try:
                _run_case(tally, project, annotations, compat)
            except PrivityError as error:
                tally.count(BUILDS, file, error)
    return tally


def _run_case(
    tally: Tally, project: Project, annotations: Annotations, compat: Compat | None
) -> None:
    file, errors = project.source, annotations.errors
    try:
        with tempfile.TemporaryDirectory() as folder:
            built = Builder().build(project, Path(folder, "case.dar"))
    except BuildFailed as failure:
        _count_refusal(tally, file, annotations, failure)
        return
    suite = _suite(built, compat)
    module = next(name for name, path in built.files.items() if path == file)
    lines = {each: _lines_of(suite, each) for each in suite.scripts() if each.module == module}
    if not all(_concerns_a_script(error, [each[0] for each in lines.values()]) for error in errors):
        tally.count(REFUSALS, file, "accepted, but should be refused")
        return
    tally.count(BUILDS, file)
    blamed = [_blamed(error, lines) for error in errors]
    spare = blamed.count(None)  # Failures that are expected of no script in particular.
    for script, result in zip(lines, run_all(suite, list(lines)), strict=True):
        takes_spare = script not in blamed and result.failure is not None and spare > 0
        spare -= takes_spare
        fault = _fault(result.failure, script in blamed or takes_spare)
        if fault is None and spare and script == list(lines)[-1]:
            fault = "one of the file's scripts should fail"
        tally.count(SCRIPTS, f"{file}: {result.name}", fault)


def _lines_of(suite: Suite, script: Identifier) -> range:
    at = suite.packages.value(script).location
    return range(at.start_line + 1, at.end_line + 2) if at else range(1)


def _concerns_a_script(error: ExpectedError, script_lines: Collection[int]) -> bool:
    if error.lines is None:
        return bool(script_lines)
    # A definition starts on the line of its signature or on the next.
    return error.starts_line and any(abs(error.lines[0] - line) <= 1 for line in script_lines)


def _blamed(error: ExpectedError, scripts: dict[Identifier, range]) -> Identifier | None:
    """The script at the error's range, or else the one that its comment stands in or just above."""
    line = error.lines[0] if error.lines else error.written_at
    reach = 1 if error.lines else 2
    return next((each for each, at in scripts.items() if at[0] - reach <= line <= at[-1]), None)


def _count_refusal(
    tally: Tally, file: Path, annotations: Annotations, failure: BuildFailed
) -> None:
    scripts = annotations.apparent_scripts()
    expected = [each for each in annotations.errors if not _concerns_a_script(each, scripts)]
    if not expected:
        tally.count(BUILDS, file, failure)
        for line in sorted(scripts):
            tally.count(SCRIPTS, f"{file}:{line}", "could not be run")
        return
    found = {each.diagnostic.span.line for each in failure.errors}
    missed = [each.lines[0] for each in expected if each.lines and found.isdisjoint(each.lines)]
    tally.count(
        REFUSALS, file, f"no error on the lines {missed}, but {failure}" if missed else None
    )


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Builds and runs the Daml in a folder.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", metavar="TEXT", default="", help="only paths that hold TEXT")
    parser.add_argument("--compat", choices=["paper", "canton"])
    parser.add_argument("--failing", metavar="FILE", type=Path, help="a Module:script on each line")
    parser.add_argument("--dar", type=Path, action="append", default=[], help="for cases to import")
    arguments = parser.parse_args(words)
    folder = arguments.folder.resolve()
    projects = [each for each in files_under(folder, (PROJECT_FILE,)) if each.name == PROJECT_FILE]
    files = [
        each for each in projects or sorted(folder.glob("*.daml")) if arguments.only in str(each)
    ]
    if not files:
        parser.error(f"there is no project or .daml file to run in {folder}")
    if projects:
        failing = arguments.failing.read_text("utf-8").split() if arguments.failing else ()
        tally = run_projects(files, arguments.compat, failing)
    else:
        tally = run_cases(files, arguments.compat, [each.resolve() for each in arguments.dar])
    print(tally.summary())
    return int(tally.met != tally.total)


if __name__ == "__main__":
    collect_rarely()
    sys.exit(main())
