"""Writes small Daml projects for tests."""

import textwrap
from pathlib import Path


def write_project(
    folder: Path, modules: dict[str, str], settings: str = "", version: str = "1.0.0"
) -> Path:
    """The package is named after the folder. A module without a header is given one."""
    (folder / "daml").mkdir(parents=True, exist_ok=True)
    head = f"name: {folder.name}\nversion: {version}\nsource: daml\n"
    (folder / "daml.yaml").write_text(head + textwrap.dedent(settings), "utf-8")
    for name, body in modules.items():
        path = folder / "daml" / f"{name.replace('.', '/')}.daml"
        path.parent.mkdir(parents=True, exist_ok=True)
        text = textwrap.dedent(body).lstrip("\n")
        header = "" if text.startswith(("module ", "{-#")) else f"module {name} where\n"
        path.write_text(header + text, "utf-8")
    return folder
