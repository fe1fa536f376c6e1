"""The transaction while it is built: its tree, the authority at hand, and what is active."""

from collections.abc import Iterable, Sequence
from typing import Final, NamedTuple

from msgspec.structs import replace

from privity.engine import failures
from privity.engine.commands import Compat
from privity.engine.contract_ids import child_seed
from privity.engine.identifiers import ContractId, Identifier, Party
from privity.engine.runtime.data import Datum
from privity.engine.runtime.inputs import Inputs
from privity.engine.runtime.run import Meter
from privity.engine.transaction import Contract, Create, Exercise, Fetch, Node, QueryByKey, Rollback

# Canton's conformance tests go 101 deep.
MAX_DEPTH: Final = 120
MAX_ACTIONS: Final = 100_000


class _Scope:
    """The body of an open exercise, or the top of the transaction."""

    __slots__ = ("action_count", "authority", "children", "exercise", "number", "seed")

    def __init__(
        self, seed: bytes, authority: frozenset[Party], exercise: Exercise | None, number: int
    ) -> None:
        self.seed = seed
        self.authority = authority
        self.exercise = exercise
        self.number = number
        self.children: list[Node] = []
        self.action_count = 0


class Checkpoint(NamedTuple):
    depth: int
    child_count: int
    write_count: int


class PartialTransaction:
    """With `replays`, the one root action has `seed` itself rather than one derived from it."""

    def __init__(
        self,
        inputs: Inputs,
        authority: frozenset[Party],
        seed: bytes,
        ledger_time_us: int,
        compat: Compat,
        *,
        replays: bool,
    ) -> None:
        self.inputs = inputs
        # That of the innermost scope.
        self.authority = authority
        self.ledger_time_us = ledger_time_us
        # The records that have passed a template's checks, by contract and template.
        self.payloads: dict[tuple[ContractId, Identifier], Datum] = {}
        self._compat = compat
        self._replays = replays
        self._scopes = [_Scope(seed, authority, None, 0)]
        self._action_count = 0
        self._has_rollback = False
        self._contracts: dict[ContractId, Contract] = {}
        self._created_by_key: dict[bytes, list[Contract]] = {}
        self._consumed: set[ContractId] = set()
        self._undone: set[ContractId] = set()
        self._writes: list[Create | Exercise] = []

    @property
    def in_exercise(self) -> bool:
        return len(self._scopes) > 1

    def next_seed(self) -> bytes:
        scope = self._scopes[-1]
        if self._replays and scope.exercise is None:
            return scope.seed
        return child_seed(scope.seed, scope.action_count)

    def active_contract(self, contract_id: ContractId) -> Contract:
        contract = self._contracts.get(contract_id) or self.inputs.contract(contract_id)
        if contract is None or contract.id != contract_id or contract_id in self._undone:
            raise failures.ContractNotFound(contract_id)
        if contract_id in self._consumed:
            raise failures.ContractNotActive(contract)
        self._contracts[contract_id] = contract
        return contract

    def search(self, meter: Meter, key_digest: bytes, limit: int) -> list[Contract]:
        """What the next action finds under a key: first what was created here, newest first."""
        seed = self.next_seed()
        created = self._created_by_key.get(key_digest, [])
        meter.charge(len(created) // 16)
        found: dict[ContractId, Contract] = {}
        self._collect(found, created[::-1], key_digest, limit)
        if len(found) < limit:
            self._collect(found, self.inputs.candidates(seed, key_digest), key_digest, limit)
        meter.charge(len(found))
        contracts = list(found.values())
        self.inputs.confirm(seed, contracts)
        return contracts

    def _collect(
        self,
        found: dict[ContractId, Contract],
        candidates: Iterable[Contract],
        key_digest: bytes,
        limit: int,
    ) -> None:
        for candidate in candidates:
            contract = self._contracts.get(candidate.id, candidate)
            gone = contract.id in self._consumed or contract.id in self._undone
            if not gone and contract.key and contract.key.digest == key_digest:
                found[contract.id] = self._contracts[contract.id] = contract
                if len(found) == limit:
                    return

    def add(self, action: Fetch | QueryByKey) -> None:
        self._count_action().children.append(action)

    def add_create(self, create: Create) -> None:
        scope, contract = self._count_action(), create.contract
        if contract.id in self._contracts:
            raise failures.InvalidReplay(f"contract {contract.id} is used before it is created")
        self._contracts[contract.id] = contract
        self._writes.append(create)
        if contract.key:
            self._created_by_key.setdefault(contract.key.digest, []).append(contract)
        scope.children.append(create)

    def begin_exercise(self, exercise: Exercise) -> None:
        self._count_action()
        if exercise.consuming:
            self._consumed.add(exercise.contract.id)
            self._writes.append(exercise)
        self.authority = frozenset(exercise.contract.signatories + exercise.actors)
        self._scopes.append(_Scope(exercise.seed, self.authority, exercise, self._action_count - 1))

    def _count_action(self) -> _Scope:
        """Gives the scope that the action belongs to."""
        scope = self._scopes[-1]
        scope.action_count += 1
        self._action_count += 1
        if self._action_count > MAX_ACTIONS:
            raise failures.LimitExceeded(f"the transaction has more than {MAX_ACTIONS} actions")
        if len(self._scopes) > MAX_DEPTH:
            raise _too_deep()
        return scope

    def end_exercise(self, result: bytes | None) -> None:
        scope, parent = self._scopes.pop(), self._scopes[-1]
        self.authority = parent.authority
        if scope.exercise:
            exercise = replace(scope.exercise, children=tuple(scope.children), result=result)
            parent.children.append(exercise)

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(len(self._scopes), len(self._scopes[-1].children), len(self._writes))

    def roll_back(self, meter: Meter, checkpoint: Checkpoint) -> None:
        writes = self._writes[checkpoint.write_count :]
        if writes and self._compat == "canton":
            raise failures.EffectfulRollback(
                f"a caught exception would undo a write of {writes[0].contract.template_id}"
            )
        del self._writes[checkpoint.write_count :]
        for write in writes:
            if isinstance(write, Create):
                self._undone.add(write.contract.id)
            else:
                self._consumed.remove(write.contract.id)
        self._abort_exercises(checkpoint.depth)
        children = self._scopes[-1].children
        meter.charge(len(children) - checkpoint.child_count)
        children[checkpoint.child_count :] = _rolled_back(children[checkpoint.child_count :])
        self._has_rollback = True

    def roots(self) -> tuple[Node, ...]:
        """The tree so far. Any exercise that is still open ends without a result."""
        self._abort_exercises(1)
        return tuple(self._scopes[0].children)

    def finish(self) -> tuple[Node, ...]:
        roots = self.roots()
        if self._has_rollback and _depth(roots) > MAX_DEPTH:
            raise _too_deep()
        return roots

    def exercise_trace(self) -> str:
        """The open exercises, innermost first, as Canton reports them."""
        lines = []
        for scope in self._scopes[:-11:-1]:
            if exercise := scope.exercise:
                package_id, module, name = exercise.interface_id or exercise.template_id
                lines.append(
                    f"    in choice {package_id[:8]}:{module}:{name}:{exercise.choice} "
                    f"on contract {exercise.contract.id[:10]} (#{scope.number})\n"
                )
        return "".join(lines)

    def _abort_exercises(self, depth: int) -> None:
        while len(self._scopes) > depth:
            self.end_exercise(None)


def _rolled_back(nodes: list[Node]) -> list[Node]:
    """In normal form a rollback is not empty, and neither starts nor ends with another."""
    start = 0
    while start < len(nodes) and isinstance(nodes[start], Rollback):
        start += 1
    if start == len(nodes):
        return nodes
    last = nodes[-1]
    tail = last.children if isinstance(last, Rollback) else (last,)
    return [*nodes[:start], Rollback((*nodes[start:-1], *tail))]


def _depth(level: Sequence[Node]) -> int:
    depth = 0
    while level:
        parents = (node for node in level if isinstance(node, (Exercise, Rollback)))
        level = [child for parent in parents for child in parent.children]
        depth += 1
    return depth


def _too_deep() -> failures.LimitExceeded:
    return failures.LimitExceeded(f"the transaction is more than {MAX_DEPTH} levels deep")
