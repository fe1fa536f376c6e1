"""The scripts of a DAR as tests, each run on a ledger of its own."""

import random
import time
from typing import Final, NamedTuple

from privity.engine.identifiers import Identifier
from privity.engine.lf.names import unescape
from privity.errors import LedgerError, PrivityError
from privity.script.errors import EndlessScript
from privity.script.explanation import Sources, explain
from privity.script.ledger import ScriptLedger
from privity.script.memory import MemoryLedger
from privity.script.placement import Placement, Rehearsal
from privity.script.rules import Rules
from privity.script.runner import QuestionFailed
from privity.script.scripts import Scripts
from privity.script.session import Use

MAX_REQUESTS: Final = 20_000

_UNDONE_WRITE = (
    "a `try` undid a create or an archive. That is allowed because a dependency comes from an SDK "
    "before 3.5; `daml test` of SDK 3.5 refuses it"
)
_ONLY_IN_MEMORY = "it passes in memory, so the network has made the difference"


class Result(NamedTuple):
    """`failure` is None if the script passed. `traces` is the output of `debug` and `trace`."""

    module: str
    name: str
    failure: str | None
    traces: list[str]
    uses: set[Use]
    duration_s: float
    note: str = ""


class Suite:
    """With `participants`, scripts run on a network of so many, and otherwise in memory."""

    def __init__(
        self,
        dar: bytes,
        rules: Rules,
        sources: Sources,
        participants: int | None = None,
        max_requests: int = MAX_REQUESTS,
    ) -> None:
        self._dar = dar
        self._rules = rules
        self._sources = sources
        self._participants = participants
        self._traces: list[str] = []
        self._scripts = Scripts(dar, rules, self._traces.append, max_requests)
        self.packages = self._scripts.packages
        self.main = self._scripts.main

    def scripts(self) -> list[Identifier]:
        return self._scripts.runnable()

    def run(self, script_id: Identifier) -> Result:
        started_s = time.monotonic()
        uses: set[Use] = set()
        if self._participants is None:
            failure, note = self._in_memory(script_id, uses)
        else:
            failure, note = self._on_network(script_id, uses, Placement(self._participants))
        name, duration_s = unescape(script_id.name), time.monotonic() - started_s
        return Result(script_id.module, name, failure, list(self._traces), uses, duration_s, note)

    def _in_memory(self, script_id: Identifier, uses: set[Use]) -> tuple[str | None, str]:
        ledger = MemoryLedger(self.packages, self._scripts.engine, self._rules)
        failure = self._failure(script_id, ledger, uses)
        is_noted = failure is None and ledger.has_undone_write and self._rules.notes_undone_writes
        return failure, _UNDONE_WRITE if is_noted else ""

    def _on_network(
        self, script_id: Identifier, uses: set[Use], placement: Placement
    ) -> tuple[str | None, str]:
        # Slow to import, and not needed in memory.
        from privity.script.network import open_network

        setting = self.packages, self._scripts.engine, self._rules
        rehearsed = self._error(script_id, Rehearsal(*setting, placement), set())
        if isinstance(rehearsed, EndlessScript):
            # A network would take far longer to find the same.
            return self._explained(rehearsed), ""
        failure = None
        try:
            with open_network(self._dar, self._rules, placement, MemoryLedger(*setting)) as ledger:
                failure = self._failure(script_id, ledger, uses)
        except PrivityError as error:
            return "\n".join(filter(None, [failure, str(error)])), ""
        return failure, _ONLY_IN_MEMORY if failure and rehearsed is None else ""

    def _failure(self, script_id: Identifier, ledger: ScriptLedger, uses: set[Use]) -> str | None:
        error = self._error(script_id, ledger, uses)
        return None if error is None else self._explained(error)

    def _error(
        self, script_id: Identifier, ledger: ScriptLedger, uses: set[Use]
    ) -> PrivityError | None:
        self._traces.clear()
        try:
            # Seeded, so that a script's parties have the same names in every run.
            self._scripts.run(script_id, (), ledger, random.Random(0), uses)
        except PrivityError as error:
            return error
        return None

    def _explained(self, error: PrivityError) -> str:
        explanation = explain(error, self.packages, self._sources)
        refusal = error.error if isinstance(error, QuestionFailed) else None
        if self._rules.as_participant and isinstance(refusal, LedgerError):
            explanation += f"\nstatus: {refusal.category.name}"
        return explanation
