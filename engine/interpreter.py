"""The engine's front: interprets commands, reinterprets actions, and evaluates for scripts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Final, NoReturn, TypeVar

from privity.engine import values
from privity.engine.commands import Command, Compat, Ledger, Replay
from privity.engine.failures import (
    DamlFailure,
    Diagnosis,
    InternalError,
    InterpretationError,
    LimitExceeded,
    PreprocessingFailed,
)
from privity.engine.identifiers import Identifier, PackageId, Party
from privity.engine.lf.types import Type
from privity.engine.packages import Packages
from privity.engine.runtime import contracts, fast_path, machine
from privity.engine.runtime.data import AnyValue, Datum, Thrown
from privity.engine.runtime.dynamic import fail_unhandled
from privity.engine.runtime.inputs import Inputs, LedgerInputs, ReplayInputs
from privity.engine.runtime.normal_form import MAX_ARITY, UNSET, native
from privity.engine.runtime.partial_transaction import PartialTransaction
from privity.engine.runtime.preprocessing import Preprocessor
from privity.engine.runtime.program import Program
from privity.engine.runtime.run import STEP_BUDGET, Meter, Operation, Run
from privity.engine.transaction import Action, Contract, Node, Rollback

_Result = TypeVar("_Result")

# What a fault in the engine, or a package that was never checked, would raise.
_FAULTS: Final = (AttributeError, LookupError, RecursionError, TypeError, ValueError)


class Engine:
    """Every failure is a `failures.InterpretationError`; those of a `Ledger` pass through.

    `fast=False` runs everything on the CEK machine. With `diagnose`, a failure is run again there
    to fill in its `diagnosis`. `on_trace` hears the messages of `trace` and `debug` once a call
    has ended. `steps_taken` counts the steps of all calls so far.
    """

    def __init__(
        self,
        packages: Packages,
        compat: Compat = "paper",
        *,
        fast: bool = True,
        step_budget: int = STEP_BUDGET,
        diagnose: bool = False,
        on_trace: Callable[[str], None] | None = None,
    ) -> None:
        self.packages = packages
        self.steps_taken = 0
        self._program = Program(packages)
        self._for_clients = Preprocessor(self._program, canonical=False)
        self._for_peers = Preprocessor(self._program, canonical=True)
        self._compat: Compat = compat
        self._fast = fast
        self._step_budget = step_budget
        self._diagnose = diagnose
        self._on_trace = on_trace

    def submit(
        self,
        commands: Sequence[Command],
        *,
        act_as: frozenset[Party],
        ledger: Ledger,
        ledger_time_us: int,
        seed: bytes,
    ) -> tuple[Node, ...]:
        """`seed` is 32 secret random bytes. The ledger may be asked the same thing twice."""

        def interpret(run: Run) -> Operation[tuple[Node, ...]]:
            for update in [self._for_clients.prepare(run, command) for command in commands]:
                yield from update
            return run.transaction.finish()

        inputs = LedgerInputs(ledger)
        return self._execute(interpret, self._opener(inputs, act_as, seed, ledger_time_us))

    def reinterpret(self, replay: Replay) -> Action:
        """The action again. The caller has authenticated `replay.contracts`."""

        def interpret(run: Run) -> Operation[Action]:
            if not values.is_scalar(values.TIMESTAMP, replay.ledger_time_us):
                raise PreprocessingFailed("the ledger time is not in the years 1 to 9999")
            try:
                yield from self._for_peers.prepare(run, replay.command)
            except Thrown:
                # A handler above this action may have caught it.
                if not run.transaction.in_exercise:
                    raise
            (action,) = run.transaction.finish()
            if isinstance(action, Rollback):
                raise InternalError("an action ran again to a rollback")
            return action

        inputs = ReplayInputs(replay)
        opener = self._opener(inputs, replay.authority, replay.seed, replay.ledger_time_us)
        return self._execute(interpret, opener)

    def interface_view(
        self, contract: Contract, interface_id: Identifier, package_id: PackageId
    ) -> bytes:
        """The view that the version `package_id` of the contract's template gives."""

        def compute(run: Run) -> Operation[bytes]:
            template = contracts.implementation(run, contract, interface_id, package_id)
            view = yield template.view(interface_id), contracts.read_payload(contract, template)
            return self._program.interface(interface_id).view.encode(run, view)

        return self._execute(compute)

    def value(self, value_id: Identifier) -> Datum:
        """A top-level value, in the representation that `runtime.data` describes."""
        definition = self._program.definition(value_id)
        return self._execute(definition.evaluate) if definition.value is UNSET else definition.value

    def apply(self, function: Datum, *arguments: Datum) -> Datum:
        """A Daml exception comes out as `failures.UnhandledException`."""

        def call(run: Run) -> Operation[Datum]:
            result = function
            for start in range(0, len(arguments), MAX_ARITY):
                result = yield result, *arguments[start : start + MAX_ARITY]
            return result

        return self._execute(call)

    def trace(self, function: Datum, argument: Datum, step_budget: int | None = None) -> Diagnosis:
        """Where an application fails, or else where it goes last."""

        def call(run: Run) -> Operation[Datum]:
            return (yield function, argument)

        run, trace = Run(self._program, step_budget or self._step_budget, None), machine.Trace()
        exception = None
        try:
            machine.execute(run, _guarded(run, call), trace)
        except InterpretationError as error:
            exception = getattr(error, "exception", None)
        return Diagnosis(*trace.positions(run, exception), ())

    def trace_value(self, value_id: Identifier) -> Diagnosis:
        """The same for a top-level value, which is evaluated afresh."""
        return self.trace(self._program.thunk(value_id), ())

    def throw(self, exception: AnyValue) -> NoReturn:
        """Fail as a Daml exception does when nothing catches it."""
        self._execute(lambda run: fail_unhandled(run, Thrown(exception)))

    @contextmanager
    def diagnosing(self, diagnose: bool) -> Iterator[None]:
        """Changes `diagnose` for a while, since a failure that is expected needs no diagnosis."""
        before, self._diagnose = self._diagnose, diagnose
        try:
            yield
        finally:
            self._diagnose = before

    def override(self, value_id: Identifier, arity: int, function: Callable[..., Datum]) -> None:
        """Put a Python function without effects in a value's place, before that is first used."""
        definition = self._program.definition(value_id)
        definition.value = native(arity, lambda _, *arguments: function(*arguments))

    def to_ledger(self, type_: Type, datum: Datum) -> values.Value:
        return self._program.codecs.of(type_).to_ledger(Meter(self._step_budget), datum)

    def from_ledger(self, type_: Type, value: values.Value) -> Datum:
        """Raises `conversion.Mismatch` unless the value is of some version of the type."""
        return self._program.codecs.of(type_).from_ledger(value)

    def _opener(
        self, inputs: Inputs, authority: frozenset[Party], seed: bytes, time_us: int
    ) -> Callable[[], PartialTransaction]:
        replays = isinstance(inputs, ReplayInputs)
        return lambda: PartialTransaction(
            inputs, authority, seed, time_us, self._compat, replays=replays
        )

    def _execute(
        self,
        operation: Callable[[Run], Operation[_Result]],
        opener: Callable[[], PartialTransaction | None] = lambda: None,
    ) -> _Result:
        """Try the fast path. A run has no effects, so one that cannot finish starts again."""
        result: _Result
        run = Run(self._program, self._step_budget, opener())
        traces: list[str] = []
        try:
            if self._fast:
                try:
                    try:
                        result = fast_path.execute(run, operation(run))
                    except Thrown as thrown:
                        result = fast_path.execute(run, fail_unhandled(run, thrown))
                    return result
                except InterpretationError as error:
                    if not self._diagnose or isinstance(error, LimitExceeded):
                        _add_exercise_trace(run, error)
                        raise
                except Exception:
                    # Python's stack ran out, though a library may have called it something else.
                    pass
                traces, run = run.traces, Run(self._program, self._step_budget, opener())
            result = self._on_machine(run, operation)
            return result
        finally:
            self.steps_taken += run.budget - max(run.steps_left, 0)
            if self._on_trace:
                # A top-level value is evaluated once, so only the first run has its traces.
                for message in max(traces, run.traces, key=len):
                    self._on_trace(message)

    def _on_machine(self, run: Run, operation: Callable[[Run], Operation[Datum]]) -> Datum:
        trace = machine.Trace() if self._diagnose else None
        try:
            return machine.execute(run, _guarded(run, operation), trace)
        except InterpretationError as error:
            _add_exercise_trace(run, error)
            if trace:
                stack, recent = trace.positions(run, getattr(error, "exception", None))
                tree = run.transaction.roots() if run.on_ledger else ()
                error.diagnosis = Diagnosis(stack, recent, tree)
            raise
        except _FAULTS as fault:
            raise InternalError(f"the engine failed with {type(fault).__name__}") from fault
        finally:
            run.stack.clear()


def _guarded(run: Run, operation: Callable[[Run], Operation[_Result]]) -> Operation[_Result]:
    try:
        return (yield from operation(run))
    except Thrown as thrown:
        return (yield from fail_unhandled(run, thrown))


def _add_exercise_trace(run: Run, error: InterpretationError) -> None:
    if isinstance(error, DamlFailure) and run.on_ledger:
        error.metadata["exercise_trace"] = run.transaction.exercise_trace()
