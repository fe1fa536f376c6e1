"""Runs a program on both paths, and checks what must hold of every run."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any
from unittest.mock import patch

import msgspec

from privity.engine import commands as c
from privity.engine import values as v
from privity.engine.contract_ids import is_authentic
from privity.engine.failures import InternalError, InterpretationError
from privity.engine.interpreter import Engine
from privity.engine.runtime import fast_path
from privity.engine.transaction import (
    Action,
    Contract,
    Create,
    Exercise,
    Fetch,
    Node,
    QueryByKey,
    Rollback,
    used_contracts,
    walk,
)
from tests.interpreter import model
from tests.interpreter.notation import name

NOW_US = 1_000_000


def on_both_paths(build: Callable[[bool], Engine], call: Callable[[Engine], Any]) -> Any:
    """The result, error and step count must agree, before and after callees are inlined."""
    outcome, expected = _attempt(build(False), call)
    engine = build(True)
    with patch.object(fast_path, "CALLS_BEFORE_INLINING", 2):
        # The second round inlines what the first has evaluated, and the third runs that.
        for _ in range(3):
            assert _attempt(engine, call)[1] == expected
    if isinstance(outcome, InterpretationError):
        raise outcome
    return outcome


def _attempt(engine: Engine, call: Callable[[Engine], Any]) -> tuple[Any, Any]:
    engine.steps_taken = 0
    try:
        outcome = summary = call(engine)
    except InternalError:
        raise
    except InterpretationError as error:
        outcome, summary = error, (error.code, error.cause, error.metadata, error.resources)
    return outcome, (summary, engine.steps_taken)


def evaluate(source: str, **options: Any) -> Any:
    packages = model.packages({"main": f"(fn (_) {source})"})
    return on_both_paths(
        lambda fast: Engine(packages, fast=fast, **options),
        lambda engine: engine.apply(engine.value(name("main")), ()),
    )


def token(owner: str, amount: int, *more: v.Value) -> bytes:
    return v.encode(v.record([[v.PARTY, "bank"], [v.PARTY, owner], amount, *more]))


def replay_of(action: Action) -> c.Replay:
    """All that a view of the action would hold."""
    actions = [each for each, _ in walk([action])]
    created = {each.contract.id for each in actions if isinstance(each, Create)}
    used = [contract for each in actions for contract in used_contracts(each)]
    uses = [each for each in actions if isinstance(each, (Exercise, Fetch))]
    searches = [each for each in actions if isinstance(each, QueryByKey)]
    searches += [each for each in uses if each.by_key]
    return c.Replay(
        _command(action),
        action.authorizers,
        action.seed,
        NOW_US,
        {contract.id: contract for contract in used if contract.id not in created},
        {each.seed: [found.id for found in used_contracts(each)] for each in searches},
        {use.contract.package_name: use.template_id.package_id for use in uses if use.interface_id},
    )


def _command(action: Action) -> c.ActionCommand:
    if isinstance(action, Create):
        return c.CreateCommand(action.contract.template_id, action.contract.argument)
    if isinstance(action, QueryByKey):
        return c.QueryByKeyCommand(action.template_id, action.key.value, action.limit)
    type_id, contract = action.interface_id or action.template_id, action.contract
    if isinstance(action, Fetch):
        if action.by_key:
            return c.FetchByKeyCommand(type_id, contract.key.value)
        return c.FetchCommand(type_id, contract.id)
    if action.by_key:
        return c.ExerciseByKeyCommand(type_id, contract.key.value, action.choice, action.argument)
    return c.ExerciseCommand(type_id, contract.id, action.choice, action.argument)


def shape(nodes: Sequence[Node]) -> list[Any]:
    """Exercises by choice and other nodes by kind, each followed by the list of its children."""
    result: list[Any] = []
    for node in nodes:
        result.append(node.choice if isinstance(node, Exercise) else type(node).__name__)
        if isinstance(node, (Exercise, Rollback)) and node.children:
            result.append(shape(node.children))
    return result


class World:
    """A ledger on which everything is visible."""

    def __init__(self, compat: c.Compat = "paper") -> None:
        self.compat = compat
        self.preferred: str | None = "v1"
        self.active: dict[str, Contract] = {}
        self.result: Any = None
        self._submissions = 0

    def contract(self, contract_id: str) -> Contract | None:
        return self.active.get(contract_id)

    def contracts_by_key(self, key_digest: bytes) -> Iterable[Contract]:
        contracts = reversed(self.active.values())
        return [each for each in contracts if each.key and each.key.digest == key_digest]

    def preferred_package(self, package_name: str) -> str | None:
        return self.preferred

    def engine(self, update: str = "(pure unit)", **options: Any) -> Engine:
        engine = Engine(model.packages({}, update), self.compat, **options)
        engine.override(name("report"), 1, self._report)
        return engine

    def _report(self, result: Any) -> tuple[()]:
        self.result = result
        return ()

    def submit(
        self, command: c.Command, act_as: str, update: str = "(pure unit)", **options: Any
    ) -> tuple[Node, ...]:
        self._submissions += 1
        roots = on_both_paths(
            lambda fast: self.engine(update, fast=fast, **options),
            lambda engine: engine.submit(
                [command],
                act_as=frozenset(act_as.split()),
                ledger=self,
                ledger_time_us=NOW_US,
                seed=self._submissions.to_bytes(32),
            ),
        )
        validator = self.engine(update)
        for action, rolled_back in walk(roots):
            again = validator.reinterpret(replay_of(action))
            assert msgspec.msgpack.encode(again) == msgspec.msgpack.encode(action)
            if isinstance(action, Create) and not rolled_back:
                assert is_authentic(action.contract)
                self.active[action.contract.id] = action.contract
            elif isinstance(action, Exercise) and action.consuming and not rolled_back:
                del self.active[action.contract.id]
        return roots

    def issue(self, owner: str, amount: int, *more: v.Value, version: str = "v1") -> str:
        command = c.CreateCommand(name(f"{version}/Token"), token(owner, amount, *more))
        return self.submit(command, "bank")[0].contract.id

    def run(self, act_as: str, update: str, *ids: str, **options: Any) -> tuple[Node, ...]:
        """Perform an update, in which `a`, `b` and `c` are the ids. Gives its own actions."""
        for index in reversed(range(len(ids))):
            update = f"(case arg ((cons {'abc'[index]} arg) {update}))"
        desk = v.record([[v.LIST, *([v.PARTY, party] for party in act_as.split())]])
        argument = v.encode([v.LIST, *([v.CONTRACT_ID, each] for each in ids)])
        command = c.CreateAndExerciseCommand(name("Desk"), v.encode(desk), "Run", argument)
        return self.submit(command, act_as, update, **options)[1].children
