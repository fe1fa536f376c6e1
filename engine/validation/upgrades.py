"""Whether one version of a package may follow another.

Contracts of either version must be readable as the other, so nothing that reaches the ledger may
go away or change its type.
"""

from collections.abc import Iterable
from itertools import pairwise

from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.lf.names import version_key
from privity.engine.packages import Packages
from privity.engine.validation.errors import Invalid, InvalidUpgrade, KnownPackageVersion
from privity.engine.validation.kinding import members_of

_SHAPES = {d.Record: "a record", d.Variant: "a variant", d.Enumeration: "an enum"}


def is_utility(package: d.Package) -> bool:
    """It puts nothing on the ledger, so its versions need not agree."""
    return not any(
        module.templates
        or module.interfaces
        or any(definition.serializable for definition in module.data_types.values())
        for module in package.modules.values()
    )


def check_lineages(
    new: Iterable[PackageId], vetted: Iterable[PackageId], packages: Packages
) -> None:
    """Check each new package against the nearest versions below and above it."""
    existing = set(vetted)
    added = set(new) - existing
    for name in sorted({packages.name_and_version(package_id)[0] for package_id in added}):
        ids = [id_ for id_ in packages.version_ids(name) if id_ in added or id_ in existing]
        if len(ids) < 2:
            continue
        lineage = [package for package in map(packages.get, ids) if not is_utility(package)]
        for old, later in pairwise(lineage):
            if old.id not in added and later.id not in added:
                continue
            if old.version == later.version:
                raise KnownPackageVersion(
                    f"the packages {old.id} and {later.id} are both {name}-{old.version}"
                )
            check_upgrade(old, later, packages)


def check_upgrade(old: d.Package, new: d.Package, packages: Packages) -> None:
    """Both are well typed. `packages` holds their dependencies, and need not hold them."""
    try:
        _Upgrade(old, new, packages).check()
    except Invalid as fault:
        raise InvalidUpgrade(
            f"{new.name}-{new.version} cannot upgrade {old.name}-{old.version}: {fault}"
        ) from None


class _Upgrade:
    def __init__(self, old: d.Package, new: d.Package, packages: Packages) -> None:
        self._old, self._new, self._packages = old, new, packages

    def check(self) -> None:
        if self._new.language_version < self._old.language_version:
            raise Invalid(f"Daml-LF {self._new.language_version} is older than it had")
        for name, module in self._old.modules.items():
            if name not in self._new.modules:
                raise Invalid(f"the module {name} is missing")
            self._module(module, self._new.modules[name])

    def _module(self, old: d.Module, new: d.Module) -> None:
        for name, template in old.templates.items():
            if name not in new.templates:
                raise Invalid(f"the template {old.name}:{name} is missing")
            self._template(f"the template {old.name}:{name}", template, new.templates[name])
        old_roles, new_roles = _roles(old), _roles(new)
        for name, definition in old.data_types.items():
            if not definition.serializable or name in old.exceptions:
                continue
            title = f"the data type {old.name}:{name}"
            if name not in new.data_types or name in new.exceptions or name in new.interfaces:
                raise Invalid(f"{title} is missing")
            before, after = (roles.get(name, "a plain type") for roles in (old_roles, new_roles))
            if before != after:
                raise Invalid(f"{title} was {before} and is now {after}")
            self._data_type(title, definition, new.data_types[name])

    def _template(self, title: str, old: d.Template, new: d.Template) -> None:
        for name, choice in old.choices.items():
            if name not in new.choices:
                raise Invalid(f"{title} has lost its choice {name}")
            if not self._follows(choice.return_type, new.choices[name].return_type, {}):
                raise Invalid(f"{title} changes the result type of its choice {name}")
            if not self._follows(choice.arg_type, new.choices[name].arg_type, {}):
                raise Invalid(f"{title} changes the argument type of its choice {name}")
        if (old.key is None) != (new.key is None):
            raise Invalid(f"{title} {'loses its' if old.key else 'gains a'} key")
        if old.key and new.key and not self._follows(old.key.type, new.key.type, {}):
            raise Invalid(f"{title} changes the type of its key")
        for interface in old.implements:
            if interface not in new.implements:
                raise Invalid(f"{title} no longer implements {interface}")

    def _data_type(self, title: str, old: d.DataType, new: d.DataType) -> None:
        if not new.serializable:
            raise Invalid(f"{title} is no longer serializable")
        if len(old.params) != len(new.params):
            raise Invalid(f"{title} changes its number of type parameters")
        if type(old.shape) is not type(new.shape):
            before, after = _SHAPES[type(old.shape)], _SHAPES[type(new.shape)]
            raise Invalid(f"{title} was {before} and is now {after}")
        renamed = {was: now for (was, _), (now, _) in zip(old.params, new.params, strict=True)}
        is_record = isinstance(old.shape, d.Record)
        sort = "field" if is_record else "constructor"
        old_members, new_members = dict(members_of(old.shape)), dict(members_of(new.shape))
        for name, type_ in old_members.items():
            if name not in new_members:
                raise Invalid(f"{title} has lost its {sort} {name}")
            if not self._follows(type_, new_members[name], renamed):
                raise Invalid(f"{title} changes the type of its {sort} {name}")
        if list(new_members)[: len(old_members)] != list(old_members):
            raise Invalid(f"{title} must keep the order of its {sort}s, and add new ones last")
        for name, type_ in new_members.items():
            if is_record and name not in old_members and t.spine(type_)[0] != t.OPTIONAL:
                raise Invalid(f"{title} adds the field {name}, which is not Optional")

    def _follows(self, old: t.Type, new: t.Type, renamed: dict[str, str]) -> bool:
        pending, seen = [(old, new)], set()
        while pending:
            before, after = pending.pop()
            if (id(before), id(after)) in seen:
                continue
            seen.add((id(before), id(after)))
            match before, after:
                case t.TApp(), t.TApp():
                    pending += (before.fun, after.fun), (before.arg, after.arg)
                case t.TVar(), t.TVar() if renamed.get(before.name) == after.name:
                    pass
                case t.TCon(), t.TCon() if self._is_later(before.id, after.id):
                    pass
                case t.TNat() | t.TBuiltin(), _ if before == after:
                    pass
                case _:
                    return False
        return True

    def _is_later(self, old: Identifier, new: Identifier) -> bool:
        """The same definition, in the same or a later version of its package."""
        old_name, old_version = self._release(old.package_id, self._old)
        new_name, new_version = self._release(new.package_id, self._new)
        is_same = old[1:] == new[1:] and old_name == new_name
        return is_same and version_key(old_version) <= version_key(new_version)

    def _release(self, package_id: PackageId, user: d.Package) -> tuple[str, str]:
        if package_id == user.id:
            return user.name, user.version
        return self._packages.name_and_version(package_id)


def _roles(module: d.Module) -> dict[str, str]:
    """The data types that stand for something else."""
    roles = {
        f"{name}.{constructor}": f"a constructor of {name}"
        for name, definition in module.data_types.items()
        if isinstance(definition.shape, d.Variant)
        for constructor, type_ in definition.shape.constructors
        if isinstance(t.spine(type_)[0], t.TCon)
    }
    for name, template in module.templates.items():
        roles |= {
            choice: f"a choice of {name}" for choice in template.choices if choice != "Archive"
        }
    return roles | dict.fromkeys(module.templates, "a template")
