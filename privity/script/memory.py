"""A ledger in memory that knows everything, and so can say why something fails."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence

from privity.engine import values
from privity.engine.contract_ids import is_authentic
from privity.engine.failures import InterpretationError
from privity.engine.identifiers import ContractId, Identifier, PackageId, Party
from privity.engine.interpreter import Engine
from privity.engine.packages import Packages
from privity.engine.transaction import Action, Contract, Create, Exercise, Node, walk
from privity.errors import LedgerError
from privity.script.contracts import Contracts
from privity.script.errors import Refused, UnallocatedParties
from privity.script.ledger import Outcome, Request, events
from privity.script.rules import Rules
from privity.script.users import MemoryUsers, Users
from privity.script.versions import Versions


class MemoryLedger:
    """It has one participant, whatever names a script uses, and a clock that starts in 1970."""

    def __init__(self, packages: Packages, engine: Engine, rules: Rules) -> None:
        self.contracts = Contracts(uses_witnessed=rules.uses_witnessed_contracts)
        self.versions = Versions(packages)
        self.parties: dict[Party, bool] = {}
        self.has_undone_write = False
        self._packages = packages
        self._engine = engine
        self._rules = rules
        self._users = MemoryUsers()
        self._time_us = 0

    def submit(self, requests: Sequence[Request]) -> Sequence[Outcome]:
        outcomes: list[Outcome] = []
        for request in requests:
            try:
                roots = self.interpret(request)
            except LedgerError as error:
                outcomes.append(error)
            else:
                self.contracts.commit(roots, request.origin)
                outcomes.append(events(roots))
        return outcomes

    def interpret(self, request: Request) -> Sequence[Node]:
        """The transaction that a request would commit."""
        self._require_allocated(request.readers)
        if not all(map(is_authentic, request.disclosed)):
            raise Refused("a disclosed contract is not the one that its id names")
        with self._engine.diagnosing(request.explain):
            roots = self._engine.submit(
                self.versions.resolve(request),
                act_as=frozenset(request.act_as),
                ledger=_SubmittersLedger(self, request),
                ledger_time_us=self._time_us,
                seed=hashlib.sha256(b"%d" % self.contracts.transaction_count).digest(),
            )
        for action, is_rolled_back in walk(roots):
            self.has_undone_write |= is_rolled_back and _is_write(action)
            self._require_allocated(action.informees)
            self.versions.require_vetted(action)
        for contract in request.disclosed:
            self.contracts.require_active(contract.id)
        return roots

    def _require_allocated(self, parties: frozenset[Party]) -> None:
        if unknown := parties.difference(self.parties):
            raise UnallocatedParties(unknown)

    def active_contracts(
        self, parties: frozenset[Party], template_id: Identifier
    ) -> Sequence[Contract]:
        return self.of_template(self.contracts.held(parties, self._time_us), template_id)

    def of_template(self, contracts: Sequence[Contract], template_id: Identifier) -> list[Contract]:
        package_name, _ = self._packages.name_and_version(template_id.package_id)
        any_version = self._rules.queries_all_versions
        return [
            contract
            for contract in contracts
            if contract.template_id[1:] == template_id[1:]
            and contract.package_name == package_name
            and (any_version or contract.template_id == template_id)
        ]

    def active_contract(
        self, parties: frozenset[Party], contract_id: ContractId
    ) -> Contract | None:
        return self.contracts.held_one(parties, contract_id, self._time_us)

    def interface_views(
        self, parties: frozenset[Party], interface_id: Identifier, only: ContractId | None
    ) -> Mapping[ContractId, bytes | None]:
        if only is None:
            return self.views(self.contracts.held(parties, self._time_us), interface_id)
        contract = self.active_contract(parties, only)
        return self.views([contract] if contract else [], interface_id)

    def views(
        self, contracts: Sequence[Contract], interface_id: Identifier
    ) -> dict[ContractId, bytes | None]:
        """Of those contracts whose preferred version implements the interface."""
        views: dict[ContractId, bytes | None] = {}
        for contract in contracts:
            package_id = self.versions.preferred(contract.package_name, {})
            if package_id and self._implements(contract, package_id, interface_id):
                try:
                    view = self._engine.interface_view(contract, interface_id, package_id)
                except InterpretationError:
                    view = None
                views[contract.id] = view
        return views

    def _implements(
        self, contract: Contract, package_id: PackageId, interface_id: Identifier
    ) -> bool:
        template_id = contract.template_id._replace(package_id=package_id)
        template = self._packages.module(template_id).templates.get(template_id.name)
        return template is not None and interface_id in template.implements

    def allocate_party(self, hint: str, participants: Sequence[str]) -> Party:
        if not values.is_party(hint):
            raise Refused(
                f"Invalid party name: {hint} (use up to 255 ASCII letters, digits, spaces and :-_)"
            )
        if hint in self.parties:
            raise Refused(f"party {hint} exists already")
        self.parties[hint] = True
        return hint

    def known_parties(self, participant: str | None) -> Mapping[Party, bool]:
        return self.parties

    def users(self, participant: str | None) -> Users:
        return self._users

    def time_us(self) -> int:
        return self._time_us

    def set_time(self, time_us: int) -> None:
        if self._rules.as_participant and time_us < self._time_us:
            raise Refused("Setting time backwards is not allowed")
        self._time_us = time_us

    def known_packages(self, *, vetted_only: bool) -> Mapping[PackageId, tuple[str, str]]:
        return {
            package_id: self._packages.name_and_version(package_id)
            for package_id in self._packages
            if not (vetted_only and package_id in self.versions.unvetted)
        }

    def vet(
        self, package_ids: Sequence[PackageId], participant: str | None, *, vetted: bool
    ) -> None:
        unvetted = self.versions.unvetted
        (unvetted.difference_update if vetted else unvetted.update)(package_ids)


class _SubmittersLedger:
    """What the engine may read for one request."""

    def __init__(self, ledger: MemoryLedger, request: Request) -> None:
        self._ledger = ledger
        self._request = request
        self._disclosed = {contract.id: contract for contract in request.disclosed}

    def contract(self, contract_id: ContractId) -> Contract:
        return self._disclosed.get(contract_id) or self._ledger.contracts.require_usable(
            contract_id, self._request, self._ledger.time_us()
        )

    def contracts_by_key(self, key_digest: bytes) -> Iterator[Contract]:
        held = self._ledger.contracts.held(
            self._request.readers, self._ledger.time_us(), key_digest
        )
        for contract in (*self._disclosed.values(), *reversed(held)):
            if contract.key and contract.key.digest == key_digest:
                yield contract

    def preferred_package(self, package_name: str) -> PackageId | None:
        return self._ledger.versions.preferred(package_name, self._request.preferred_packages)


def _is_write(action: Action) -> bool:
    return isinstance(action, Create) or (isinstance(action, Exercise) and action.consuming)
