"""`privity new`: a project with one template and one test."""

import argparse
import re
import shlex
import unicodedata
from pathlib import Path

from privity import compiler
from privity.cli.garbage import collect_rarely
from privity.cli.project_options import report
from privity.compiler.project.config import load_project
from privity.compiler.project.library import prepare_libraries
from privity.errors import PrivityError

_SKELETON = Path(compiler.__file__).parent / "project" / "skeleton"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="a new or empty folder")


def run(arguments: argparse.Namespace) -> int:
    folder: Path = arguments.folder
    skeleton = (path for path in sorted(_SKELETON.rglob("*")) if path.is_file())
    files = {folder / path.relative_to(_SKELETON): path.read_text("utf-8") for path in skeleton}
    if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
        raise PrivityError(f"{folder} already exists and is not empty\nhint: choose another name")
    name = _package_name(folder.resolve().name)
    if not (folder / ".gitignore").exists():
        files[folder / ".gitignore"] = ".daml/\n"
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace("PROJECT_NAME", name), "utf-8")
    collect_rarely()
    prepare_libraries(load_project(folder).target, report)
    print(f"Created the project {name}. Run its test with:")
    print(f"  privity test {shlex.quote(str(folder))}")
    return 0


def _package_name(folder: str) -> str:
    plain = unicodedata.normalize("NFKD", folder).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "-", plain).strip("-") or "project"
