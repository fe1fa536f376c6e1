"""The state of one evaluation, and the limits that end it at the same point on every node."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any, Final, TypeAlias, TypeVar

from privity.engine.failures import LimitExceeded
from privity.engine.runtime.data import AnyValue, Datum

if TYPE_CHECKING:
    from privity.engine.runtime.partial_transaction import PartialTransaction
    from privity.engine.runtime.program import Program

STEP_BUDGET: Final = 25_000_000
MAX_STACK_FRAMES: Final = 2_500_000
CHARACTERS_PER_STEP: Final = 64

_Result = TypeVar("_Result")
# Python code that calls Daml code. It yields (function, argument, ...) and is sent the result,
# or has `Thrown` raised in it. So it serves both paths, and never deepens Python's stack.
Operation: TypeAlias = Generator[tuple[Datum, ...], Datum, _Result]


class Meter:
    """Counts steps. A call costs at least one, and a builtin pays for the size of its data."""

    __slots__ = ("budget", "steps_left")

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.steps_left = budget

    def charge(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise self.exhausted()

    def exhausted(self) -> LimitExceeded:
        return LimitExceeded(f"evaluation did not end within its budget of {self.budget} steps")


class Run(Meter):
    __slots__ = (
        "evaluating",
        "failed",
        "on_ledger",
        "program",
        "stack",
        "stack_limit",
        "traces",
        "transaction",
    )

    # Set when `on_ledger` is. Nothing else can perform an update.
    transaction: "PartialTransaction"

    def __init__(
        self, program: "Program", budget: int, transaction: "PartialTransaction | None"
    ) -> None:
        self.budget = self.steps_left = budget
        self.program = program
        self.on_ledger = transaction is not None
        if transaction is not None:
            self.transaction = transaction
        self.traces: list[str] = []
        # The top-level values whose evaluation has begun, and what those that failed threw.
        self.evaluating: set[object] = set()
        self.failed: dict[object, AnyValue] = {}
        # The CEK machine's continuation. The fast path leaves it empty.
        self.stack: list[Any] = []
        self.stack_limit = MAX_STACK_FRAMES
