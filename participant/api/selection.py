"""Which contracts an event format asks for, for which parties, and with what extras."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from privity.engine.identifiers import Identifier, PackageId, Party
from privity.engine.lf.definitions import Interface, Template
from privity.engine.shapes import FieldError
from privity.engine.transaction import Contract
from privity.participant.api.callers import Caller
from privity.participant.api.catalog import definition_in
from privity.participant.api.context import Context
from privity.participant.api.errors import Refusal
from privity.participant.api.schema import events as e

_Filter: TypeAlias = e.WildcardFilter | e.InterfaceFilter | e.TemplateFilter


class Match(NamedTuple):
    """`views` gives each interface to show, with the version of the template that computes it."""

    witnesses: Sequence[Party]
    blob: bool
    views: dict[Identifier, PackageId]


class Selection:
    """It checks that the caller may read as its parties. `parties` is None for any party."""

    def __init__(self, context: Context, caller: Caller, event_format: e.EventFormat) -> None:
        self._catalog = context.catalog
        self._hosts = context.participant.hosts
        for_any = event_format.filters_for_any_party
        if for_any is None and not event_format.filters_by_party:
            raise FieldError("the event format has neither filters by party nor for any party")
        self.parties = None if for_any else frozenset(event_format.filters_by_party)
        caller.require_read_as(self.parties)
        self._for_any = self._checked(for_any) if for_any else []
        self._by_party = {
            party: self._checked(filters)
            for party, filters in event_format.filters_by_party.items()
        }

    def match(self, contract: Contract, audience: frozenset[Party]) -> Match | None:
        """None unless one of the `audience` is hosted here, and asks for this contract."""
        witnesses, blob, views = [], False, {}
        for party in filter(
            self._hosts, audience if self.parties is None else audience & self.parties
        ):
            is_witness = False
            for given in (*self._for_any, *self._by_party.get(party, ())):
                shown = self._apply(given, contract)
                if shown is not None:
                    is_witness, blob = True, blob or given.include_created_event_blob
                    views.update(shown)
            if is_witness:
                witnesses.append(party)
        return Match(sorted(witnesses), blob, dict(sorted(views.items()))) if witnesses else None

    def _apply(self, given: _Filter, contract: Contract) -> dict[Identifier, PackageId] | None:
        """The views that a filter adds, or None if it does not let the contract through."""
        if isinstance(given, e.WildcardFilter):
            return {}
        if isinstance(given, e.TemplateFilter):
            # A witness of an upgraded contract may not have the version that created it.
            is_named = _names(given.template_id, contract.template_id, contract.package_name)
            return {} if is_named else None
        views = {
            interface_id: package_id
            for interface_id, package_id in self._catalog.implementers(contract).items()
            if _names(
                given.interface_id,
                interface_id,
                self._catalog.package(interface_id.package_id).name,
            )
        }
        return None if not views else views if given.include_interface_view else {}

    def _checked(self, filters: e.Filters) -> list[_Filter]:
        given = [each.identifier_filter for each in filters.cumulative if each.identifier_filter]
        for each in given:
            if isinstance(each, e.TemplateFilter):
                code = "NO_TEMPLATES_FOR_PACKAGE_NAME_AND_QUALIFIED_NAME"
                self._check_exists(each.template_id, Template, code)
            elif isinstance(each, e.InterfaceFilter):
                code = "NO_INTERFACE_FOR_PACKAGE_NAME_AND_QUALIFIED_NAME"
                self._check_exists(each.interface_id, Interface, code)
        return given or [e.WildcardFilter()]

    def _check_exists(self, reference: Identifier, kind: type, code: str) -> None:
        if reference.package_id.startswith("#"):
            packages = self._catalog.versions(reference.package_id[1:])
        else:
            packages = [self._catalog.package(reference.package_id)]
            code = "TEMPLATES_OR_INTERFACES_NOT_FOUND"
        if not any(isinstance(definition_in(package, reference), kind) for package in packages):
            raise Refusal(code, f"there is no {kind.__name__.lower()} {reference}")


def _names(reference: Identifier, type_id: Identifier, package_name: str) -> bool:
    is_its_package = reference.package_id in (type_id.package_id, f"#{package_name}")
    return is_its_package and reference[1:] == type_id[1:]
