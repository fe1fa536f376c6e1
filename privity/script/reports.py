"""The results of a test run, for people and for CI."""

import re
from collections.abc import Iterator, Mapping, Sequence, Set
from pathlib import Path
from textwrap import indent
from xml.etree import ElementTree

from privity.engine.identifiers import Identifier
from privity.engine.lf.definitions import Interface, Package, Template
from privity.script.session import Use
from privity.script.suite import Result

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def describe(result: Result) -> str:
    lines = [f"{result.module}:{result.name}: {'ok' if result.failure is None else 'FAILED'}"]
    lines += (indent(f"trace: {trace}", "  ") for trace in result.traces)
    if result.note:
        lines.append(f"  note: {result.note}")
    if result.failure is not None:
        lines.append(indent(result.failure, "  "))
    return "\n".join(lines)


def summary(results: Sequence[Result]) -> str:
    failed = [f"{each.module}:{each.name}" for each in results if each.failure is not None]
    counts = f"{len(results) - len(failed)} passed, {len(failed)} failed"
    return "\n".join([*(f"failed: {name}" for name in failed), counts])


def write_junit(path: Path, results_by_package: Mapping[str, Sequence[Result]]) -> None:
    everything = [result for results in results_by_package.values() for result in results]
    root = ElementTree.Element("testsuites", _counts(everything))
    for package, results in results_by_package.items():
        suite = ElementTree.SubElement(root, "testsuite", _counts(results), name=package)
        for result in results:
            names = {"classname": result.module, "name": result.name}
            case = ElementTree.SubElement(suite, "testcase", names, time=f"{result.duration_s:.3f}")
            if result.failure is not None:
                text = _NOT_IN_XML.sub("\ufffd", result.failure)
                ElementTree.SubElement(case, "failure", message=text.partition("\n")[0]).text = text
            if result.traces:
                output = _NOT_IN_XML.sub("\ufffd", "\n".join(result.traces))
                ElementTree.SubElement(case, "system-out").text = output
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _counts(results: Sequence[Result]) -> dict[str, str]:
    failures = sum(result.failure is not None for result in results)
    return {"tests": str(len(results)), "failures": str(failures), "errors": "0"}


def coverage(packages: Sequence[Package], uses: Set[Use]) -> Iterator[str]:
    """For each package with templates or interfaces: what committed, and what never did."""
    for package in packages:
        defined = list(_defined(package))
        if not defined:
            continue
        creates = [use for use in defined if use[1] is None]
        choices = [use for use in defined if use[1] is not None]
        yield (
            f"coverage of {package.name}-{package.version}:"
            f" {len(uses & set(creates))} of {len(creates)} templates created,"
            f" {len(uses & set(choices))} of {len(choices)} choices exercised"
        )
        for (_, module, name), choice in (use for use in creates + choices if use not in uses):
            what = f"exercised: {module}:{name}:{choice}" if choice else f"created: {module}:{name}"
            yield f"  never {what}"


def _defined(package: Package) -> Iterator[Use]:
    for module in package.modules.values():
        for name in module.templates:
            yield Identifier(package.id, module.name, name), None
        owners: list[Template | Interface] = [
            *module.templates.values(),
            *module.interfaces.values(),
        ]
        for owner in owners:
            for choice in owner.choices:
                yield Identifier(package.id, module.name, owner.name), choice
