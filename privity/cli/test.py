"""`privity test`: run every script that takes no argument, each on a fresh ledger."""

import argparse
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from privity.cli.garbage import collect_rarely
from privity.cli.parsing import whole_number
from privity.cli.project_options import add_project, chosen_projects, report
from privity.engine.lf.definitions import Package
from privity.engine.lf.names import unescape
from privity.errors import PrivityError
from privity.script import reports, selection
from privity.script.parallel import run_all
from privity.script.selection import Selection
from privity.script.suite import MAX_REQUESTS, Result, Suite

_WATCH_INTERVAL_S = 0.3
_MAX_PARTICIPANTS = 32
_NO_SCRIPTS = "warning: nothing ran, as no top-level value has a type `Script a`"


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add = parser.add_argument
    add("--dar", metavar="FILE", type=Path, help="test a DAR in place of a project")
    add("--files", metavar="FILE", nargs="+", type=Path, default=[], help="only these source files")
    add("-p", "--test-pattern", metavar="TEXT", default="", help="only where Module:name has TEXT")
    add("--junit", metavar="FILE", type=Path, help="also write the results as JUnit XML")
    add(
        "--participants",
        metavar="N",
        type=whole_number(_MAX_PARTICIPANTS),
        help="run over the real protocol on N participants, and audit each script",
    )
    add("--compat", choices=["paper", "canton"], help="the ledger's rules (default: `daml test`'s)")
    add(
        "--max-requests",
        metavar="N",
        type=whole_number(sys.maxsize),
        default=MAX_REQUESTS,
        help="stop a script after so many requests to the ledger (default: %(default)s)",
    )
    add("--show-coverage", action="store_true", help="list what no script created or exercised")
    add("--watch", action="store_true", help="run again whenever a file changes")


def run(arguments: argparse.Namespace) -> int:
    named = arguments.project
    if named and named.suffix == ".dar" and named.is_file() and not arguments.dar:
        # Otherwise the project around the file would be tested, which may be quite another.
        arguments.dar, arguments.project = named, None
    if arguments.dar and (arguments.project or arguments.all or arguments.files):
        raise PrivityError("--dar cannot be combined with a project, --all or --files")
    collect_rarely()
    if not arguments.watch:
        return _test(arguments)
    while True:
        before = _watched(arguments)
        try:
            _test(arguments)
        except PrivityError as error:
            report(f"error: {error}")
        print("Waiting for a change. Ctrl-C stops.", flush=True)
        while _watched(arguments) == before:
            time.sleep(_WATCH_INTERVAL_S)


def _selections(arguments: argparse.Namespace) -> Iterable[Selection]:
    if arguments.dar:
        return [selection.of_dar(arguments.dar, arguments.compat)]
    return selection.of_projects(chosen_projects(arguments), arguments.files, arguments.compat)


def _test(arguments: argparse.Namespace) -> int:
    results: dict[str, list[Result]] = {}
    covered: dict[str, Package] = {}
    for chosen in _selections(arguments):
        suite = Suite(
            chosen.dar, chosen.rules, chosen.sources, arguments.participants, arguments.max_requests
        )
        scripts = [
            script
            for script in suite.scripts()
            if (chosen.modules is None or script.module in chosen.modules)
            and arguments.test_pattern in f"{script.module}:{unescape(script.name)}"
        ]
        for result in run_all(suite, scripts):
            print(reports.describe(result), flush=True)
            results.setdefault(f"{suite.main.name}-{suite.main.version}", []).append(result)
        if arguments.show_coverage:
            covered |= _packages_under_test(suite, chosen)
    everything = [result for each in results.values() for result in each]
    uses = {use for result in everything for use in result.uses}
    print(*reports.coverage(list(covered.values()), uses), reports.summary(everything), sep="\n")
    if not everything:
        pattern = arguments.test_pattern
        report(f"warning: no script's name has {pattern!r}" if pattern else _NO_SCRIPTS)
    if arguments.junit:
        reports.write_junit(arguments.junit, results)
    return int(any(result.failure is not None for result in everything))


def _packages_under_test(suite: Suite, chosen: Selection) -> dict[str, Package]:
    packages = suite.packages
    return {
        package_id: packages.get(package_id)
        for package_id in packages
        if chosen.own is None or "-".join(packages.name_and_version(package_id)) in chosen.own
    }


def _watched(arguments: argparse.Namespace) -> dict[Path, tuple[int, int]]:
    """The time and the size of every file that could change the outcome."""
    stamps = {}
    for path in selection.inputs(arguments.dar, arguments.project or Path(), arguments.files):
        try:
            status = path.stat()
        except OSError:
            continue
        stamps[path] = status.st_mtime_ns, status.st_size
    return stamps
