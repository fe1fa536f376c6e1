"""`privity build`: Daml source to a DAR."""

import argparse
import sys
from functools import partial
from pathlib import Path

from privity.cli.garbage import collect_rarely
from privity.compiler.project.build import Builder
from privity.compiler.project.workspace import find_projects
from privity.errors import PrivityError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "project",
        metavar="PROJECT",
        nargs="?",
        type=Path,
        default=Path(),
        help="the project's folder (default: the one around the current folder)",
    )
    parser.add_argument("--all", action="store_true", help="every package of multi-package.yaml")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        help="where to write the DAR (default: .daml/dist/NAME-VERSION.dar)",
    )


def run(arguments: argparse.Namespace) -> int:
    report = partial(print, file=sys.stderr)
    projects = find_projects(arguments.project, everything=arguments.all, report=report)
    if arguments.output and len(projects) != 1:
        raise PrivityError(f"-o names one file, but there are {len(projects)} packages to build")
    collect_rarely()
    builder = Builder(report)
    for project in projects:
        print(f"Built {builder.build(project, arguments.output).path}")
    return 0
