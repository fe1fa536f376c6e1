"""`privity build`: Daml source to a DAR."""

import argparse
from pathlib import Path

from privity.cli.garbage import collect_rarely
from privity.cli.project_options import add_project, chosen_projects, report
from privity.compiler.project.build import Builder
from privity.errors import PrivityError


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        help="where to write the DAR (default: .daml/dist/NAME-VERSION.dar)",
    )


def run(arguments: argparse.Namespace) -> int:
    projects = chosen_projects(arguments)
    if arguments.output and len(projects) != 1:
        raise PrivityError(f"-o names one file, but there are {len(projects)} packages to build")
    collect_rarely()
    builder = Builder(report)
    for project in projects:
        print(f"Built {builder.build(project, arguments.output).path}")
    return 0
