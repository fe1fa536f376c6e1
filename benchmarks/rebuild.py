"""Builds again the sources that a DAR carries, and compares the result with the DAR.

Both must have the same templates, choices, interfaces, exceptions and serializable types, and each
script must end alike and make the same transactions. The dependencies are those in the DAR.

    python -m benchmarks.rebuild DAR...
"""

import argparse
import json
import random
import re
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import msgspec

from benchmarks.corpus import Tally
from privity.cli.garbage import collect_rarely
from privity.compiler.project.build import build_project
from privity.engine import values
from privity.engine.archive.dar import Dar, read_dar, read_sdk_version, write_dar
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf.names import version_key
from privity.engine.lf.stable import STABLE_MODULES
from privity.engine.packages import Packages
from privity.engine.transaction import Node
from privity.errors import PrivityError
from privity.script.ledger import Request
from privity.script.memory import MemoryLedger
from privity.script.rules import Rules, rules_for
from privity.script.scripts import Scripts

_LIBRARIES = ("daml-prim", "daml-stdlib", "daml-script", "daml3-script")
_CONTRACT_ID = re.compile(r"00[0-9a-f]{64,}")


def unpack(path: Path, folder: Path) -> bool:
    """Lay out a project for the DAR's sources, if it has any."""
    dar = read_dar(path.read_bytes())
    packages = Packages(dar.archives)
    main = packages.get(dar.main.id)
    with zipfile.ZipFile(path) as container:
        sources = {
            name: container.read(name) for name in container.namelist() if name.endswith(".daml")
        }
    for name, content in sources.items():
        parts = [part for part in PurePosixPath(name).parts[1:] if part != ".."]
        file = folder.joinpath("daml", *parts)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    dependencies = []
    for package_id in _importable(dar, packages):
        (archive,) = (each for each in dar.dependencies if each.id == package_id)
        others = tuple(each for each in dar.dependencies if each is not archive)
        dependencies.append(f"{package_id}.dalf" if dependencies else f"{package_id}.dar")
        content = archive.data if len(dependencies) > 1 else write_dar(Dar(archive, others))
        (folder / dependencies[-1]).write_bytes(content)
    settings = {
        "name": main.name,
        "version": main.version,
        "source": "daml",
        "dependencies": ["daml-prim", "daml-stdlib", "daml-script"],
        "data-dependencies": dependencies,
        "build-options": [f"--target={main.language_version}"],
    }
    (folder / "daml.yaml").write_text(json.dumps(settings, indent=2))
    return bool(sources)


def _importable(dar: Dar, packages: Packages) -> Iterator[str]:
    """One version of each package: the one that the main package names, or else the newest."""
    names = {
        packages.name_and_version(each.id)[0]
        for each in dar.dependencies
        if each.id not in STABLE_MODULES
    }
    for name in sorted(names.difference(_LIBRARIES)):
        versions = [each for each in packages.versions(name) if each.id != dar.main.id]
        yield max(
            versions,
            key=lambda each: (each.id.encode() in dar.main.data, version_key(each.version)),
        ).id


def ledger_surface(package: d.Package) -> dict[str, object]:
    """What a ledger and its clients see of a package, without its id."""
    surface: dict[str, object] = {}
    for module in package.modules.values():
        parts: dict[str, object] = {f"exception {name}": True for name in module.exceptions}
        for data in module.data_types.values():
            if data.serializable:
                parts[f"type {data.name}"] = data.params, data.shape
        for template in module.templates.values():
            key = template.key and template.key.type
            parts[f"template {template.name}"] = (
                key,
                sorted(each[1:] for each in template.implements),
            )
            parts |= _choices(template.name, template.choices)
        for interface in module.interfaces.values():
            requires = sorted(each[1:] for each in interface.requires)
            parts[f"interface {interface.name}"] = (
                interface.view,
                sorted(interface.methods.items()),
                requires,
            )
            parts |= _choices(interface.name, interface.choices)
        for name, part in parts.items():
            surface[f"{module.name}: {name}"] = repr(part).replace(package.id, "")
    return surface


def _choices(owner: str, choices: Mapping[str, d.Choice]) -> dict[str, object]:
    return {
        f"choice {owner}.{name}": (choice.consuming, choice.arg_type, choice.return_type)
        for name, choice in choices.items()
    }


class _RecordingLedger(MemoryLedger):
    transactions: list[Sequence[Node]]

    def interpret(self, request: Request) -> Sequence[Node]:
        roots = super().interpret(request)
        self.transactions.append(roots)
        return roots


def history(scripts: Scripts, rules: Rules, script: Identifier) -> list[str]:
    """The script's transactions and its outcome, with contracts numbered as they appear."""
    ledger = _RecordingLedger(scripts.packages, scripts.engine, rules)
    ledger.transactions, outcome = [], "passed"
    try:
        scripts.run(script, (), ledger, random.Random(0), set())
    except PrivityError:
        outcome = "failed"
    numbers: dict[str, int] = {}
    texts = [repr(_plain(roots)).replace(scripts.main.id, "") for roots in ledger.transactions]
    return [
        _CONTRACT_ID.sub(lambda found: f"#{numbers.setdefault(found[0], len(numbers))}", text)
        for text in [*texts, outcome]
    ]


def _plain(part: Any) -> object:
    """Everything in a transaction but its hashes, which depend on the id of the package."""
    if isinstance(part, msgspec.Struct):
        fields = msgspec.structs.asdict(part).items()
        kept = {
            name: _plain(each) for name, each in fields if name not in ("seed", "salt", "digest")
        }
        return type(part).__name__, kept
    if isinstance(part, tuple | list):
        return [_plain(each) for each in part]
    return values.decode(part) if isinstance(part, bytes) else part


def compare(path: Path, tally: Tally) -> None:
    original = path.read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        if not unpack(path, Path(folder)):
            print(f"{path}: skipped, as it carries no sources")
            return
        try:
            rebuilt = build_project(Path(folder)).dar
        except PrivityError as error:
            tally.count("build", path, error)
            return
    tally.count("build", path)
    rules = rules_for(None, read_sdk_version(original))
    theirs, ours = (Scripts(dar, rules, lambda trace: None) for dar in (original, rebuilt))
    expected, found = ledger_surface(theirs.main), ledger_surface(ours.main)
    for name in sorted(expected.keys() | found.keys()):
        fault = _difference([expected.get(name)], [found.get(name)])
        tally.count("definitions are the same", f"{path.name}, {name}", fault)
    scripts = {script[1:]: script for script in ours.runnable()}
    for script in theirs.runnable():
        made = history(ours, rules, scripts[script[1:]]) if script[1:] in scripts else []
        fault = _difference(history(theirs, rules, script), made)
        tally.count("scripts make the same transactions", f"{path.name}, {script.name}", fault)


def _difference(expected: Sequence[object], found: Sequence[object]) -> str | None:
    for one, other in zip(expected, found, strict=False):
        if one != other:
            return f"\n  in the DAR: {one}\n  rebuilt:    {other}"
    return None if len(expected) == len(found) else "the number of transactions differs"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("dars", metavar="DAR", nargs="+", type=Path)
    collect_rarely()
    tally = Tally()
    for path in parser.parse_args().dars:
        compare(path, tally)
    print(tally.summary())
    return int(tally.met != tally.total)


if __name__ == "__main__":
    sys.exit(main())
