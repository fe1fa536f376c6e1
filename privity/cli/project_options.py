"""The arguments by which `privity build` and `privity test` choose their projects."""

import argparse
import sys
from pathlib import Path

from privity.compiler.project.config import Project
from privity.compiler.project.workspace import find_projects


def add_project(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "project",
        metavar="PROJECT",
        nargs="?",
        type=Path,
        help="the project's folder (default: the one around the current folder)",
    )
    parser.add_argument("--all", action="store_true", help="every package of multi-package.yaml")


def chosen_projects(arguments: argparse.Namespace) -> list[Project]:
    return find_projects(arguments.project or Path(), everything=arguments.all, report=report)


def report(line: str) -> None:
    print(line, file=sys.stderr)
