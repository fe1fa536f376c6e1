"""Runs every check on one package."""

from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from typing import Any

from privity.engine.archive.limits import MAX_NESTING
from privity.engine.deep import TooDeep, with_deep_stack
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf import definitions as d
from privity.engine.lf.names import unescape
from privity.engine.packages import DefinitionNotFound, Packages
from privity.engine.validation import definitions
from privity.engine.validation.collisions import check_collisions
from privity.engine.validation.context import Context
from privity.engine.validation.core_rules import CORE_RULES
from privity.engine.validation.data_rules import DATA_RULES
from privity.engine.validation.errors import Invalid, ValidationError
from privity.engine.validation.kinding import Kinding
from privity.engine.validation.ledger_rules import LEDGER_RULES

_RULES = CORE_RULES | DATA_RULES | LEDGER_RULES
# Types come first, so that a faulty one is blamed rather than a value that uses it.
_CHECKS: tuple[tuple[str, str, Callable[[Context, Identifier, Any], None]], ...] = (
    ("type synonym", "synonyms", definitions.check_synonym),
    ("data type", "data_types", definitions.check_data_type),
    ("interface", "interfaces", definitions.check_interface),
    ("exception", "exceptions", definitions.check_exception),
    ("template", "templates", definitions.check_template),
    ("value", "values", definitions.check_value),
)


class _Including(Packages):
    """Other packages with one more, which does not stay among them."""

    def __init__(self, others: Packages, package: d.Package) -> None:
        super().__init__()
        self._others, self._package = others, package

    def get(self, package_id: PackageId) -> d.Package:
        return self._package if package_id == self._package.id else self._others.get(package_id)


def check_package(package: d.Package, others: Packages, steps: int = 10**9) -> set[PackageId]:
    """Gives the other packages that it uses, or raises `ValidationError` or `PackageNotFound`.

    `package` may be under construction. The packages in `others` are not checked.
    """
    packages = _Including(others, package)
    try:
        return with_deep_stack(lambda: _check(package, Kinding(packages, steps)))
    except TooDeep:
        reason, location = f"nesting exceeds {MAX_NESTING:,} levels", None
    except Invalid as fault:
        reason, location = str(fault), fault.location
    error = ValidationError(f"package {package.name}-{package.version}: {reason}")
    error.location = location
    raise error


def _check(package: d.Package, kinding: Kinding) -> set[PackageId]:
    check_collisions(package)
    imports: dict[str, list[str]] = {}
    dependencies = set(package.imports)
    for module in package.modules.values():
        kinding.start_module()
        _check_module(kinding, package.id, module)
        own = {name for package_id, name in kinding.used if package_id == package.id}
        imports[module.name] = sorted(own - {module.name})
        dependencies.update(package_id for package_id, _ in kinding.used)
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as cycle:
        raise Invalid(f"modules import each other: {' <- '.join(cycle.args[1])}") from None
    dependencies.discard(package.id)
    for package_id in sorted(dependencies):
        used = kinding.packages.get(package_id)
        if used.language_version > package.language_version:
            raise Invalid(
                f"it is in Daml-LF {package.language_version}, but depends on "
                f"{used.name}-{used.version}, which is in Daml-LF {used.language_version}"
            )
    return dependencies


def _check_module(kinding: Kinding, package_id: PackageId, module: d.Module) -> None:
    for sort, attribute, check in _CHECKS:
        for name, definition in getattr(module, attribute).items():
            try:
                check(
                    Context(kinding, _RULES), Identifier(package_id, module.name, name), definition
                )
            except DefinitionNotFound as missing:
                raise Invalid(f"{sort} {module.name}:{unescape(name)}: {missing.cause}") from None
            except Invalid as fault:
                at = fault.location = fault.location or definition.location
                place = f" (at {at.module}:{at.start_line + 1}:{at.start_column + 1})" if at else ""
                fault.args = (f"{sort} {module.name}:{unescape(name)}{place}: {fault}",)
                raise
