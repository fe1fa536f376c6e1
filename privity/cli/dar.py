"""`privity dar`: check a DAR as a participant would, or list what it holds."""

import argparse
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from privity.cli.parsing import add_action
from privity.engine.archive.dar import read_dar
from privity.engine.archive.decoder import decode_package
from privity.engine.lf.definitions import Choice, Package
from privity.engine.validation.dars import check_dar
from privity.errors import PrivityError


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    validate = add_action(actions, "validate", "Check hashes, types and dependencies.", _validate)
    inspect = add_action(actions, "inspect", "List templates, choices and interfaces.", _inspect)
    inspect.add_argument("--json", action="store_true", help="print JSON")
    for action in (validate, inspect):
        action.add_argument("file", metavar="FILE", type=Path, help="a .dar file")


def run(arguments: argparse.Namespace) -> int:
    try:
        data = arguments.file.read_bytes()
    except OSError as error:
        raise PrivityError(f"cannot read {arguments.file}: {error.strerror}") from None
    print(arguments.act(data, arguments))
    return 0


def _validate(data: bytes, arguments: argparse.Namespace) -> str:
    main, packages = check_dar(data)
    return (
        f"{arguments.file} is valid: {main.name}-{main.version}, "
        f"Daml-LF {main.language_version}, {len(packages)} package{'s' * (len(packages) > 1)}"
    )


def _inspect(data: bytes, arguments: argparse.Namespace) -> str:
    main, *others = (_summary(decode_package(archive)) for archive in read_dar(data).archives)
    packages = [main, *sorted(others, key=lambda package: (package["name"], package["id"]))]
    if arguments.json:
        return json.dumps({"main_package_id": main["id"], "packages": packages}, indent=2)
    return "\n".join(line for package in packages for line in _lines(package, package is main))


def _summary(package: Package) -> dict[str, Any]:
    return {
        "id": package.id,
        "name": package.name,
        "version": package.version,
        "lf_version": str(package.language_version),
        "modules": list(package.modules),
        "templates": [
            {
                "name": f"{module.name}:{name}",
                "has_key": template.key is not None,
                "implements": [str(interface) for interface in template.implements],
                "choices": _choices(template.choices),
            }
            for module in package.modules.values()
            for name, template in module.templates.items()
        ],
        "interfaces": [
            {
                "name": f"{module.name}:{name}",
                "requires": [str(required) for required in interface.requires],
                "methods": list(interface.methods),
                "choices": _choices(interface.choices),
            }
            for module in package.modules.values()
            for name, interface in module.interfaces.items()
        ],
    }


def _choices(choices: Mapping[str, Choice]) -> list[dict[str, Any]]:
    return [{"name": name, "consuming": choice.consuming} for name, choice in choices.items()]


def _lines(package: dict[str, Any], is_main: bool) -> Iterator[str]:
    title = f"{package['name']}-{package['version']}{' (main)' if is_main else ''}"
    yield f"{title}  Daml-LF {package['lf_version']}  {package['id']}"
    for sort, relation in (("template", "implements"), ("interface", "requires")):
        for entry in package[f"{sort}s"]:
            yield f"  {sort} {entry['name']}{' (with a key)' if entry.get('has_key') else ''}"
            for other in entry[relation]:
                yield f"    {relation} {other.partition(':')[2]}"
            for choice in entry["choices"]:
                yield f"    {'' if choice['consuming'] else 'nonconsuming '}choice {choice['name']}"
