"""The scripts of a DAR, each run on a ledger of its own."""

import random
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import NamedTuple

from privity.engine.failures import DamlFailure
from privity.engine.identifiers import Identifier
from privity.engine.interpreter import Engine
from privity.engine.lf.names import unescape
from privity.engine.packages import Packages
from privity.engine.validation.dars import check_dar
from privity.errors import PrivityError
from privity.script.explanation import Sources, explain, own_positions
from privity.script.ledger import ScriptLedger
from privity.script.library import Library, script_type
from privity.script.memory import MemoryLedger
from privity.script.placement import Placement, Rehearsal
from privity.script.rules import Rules
from privity.script.runner import Runner, prepare
from privity.script.session import Session, Use

_UNDONE_WRITE = (
    "a `try` undid a create or an archive. That is allowed because a dependency comes from an SDK "
    "before 3.5; `daml test` of SDK 3.5 refuses it"
)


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
        self, dar: bytes, rules: Rules, sources: Sources, participants: int | None = None
    ) -> None:
        checked = check_dar(dar)
        self.packages = Packages()
        checked.add_to(self.packages)
        self.main = self.packages.get(checked.main.id)
        self._dar = dar
        self._rules = rules
        self._sources = sources
        self._participants = participants
        self._traces: list[str] = []
        self._engine = Engine(self.packages, rules.rollback, on_trace=self._traces.append)
        self._libraries: dict[Identifier, Library] = {}

    def scripts(self) -> list[Identifier]:
        """Those that take no argument, by module and then in the order of the source."""
        return [script for name in sorted(self.main.modules) for script in self._scripts_in(name)]

    def _scripts_in(self, module: str) -> Iterator[Identifier]:
        definitions = self.main.modules[module].values
        scripts = [
            definitions[name]
            for name in definitions
            if not name.startswith("$") and script_type(self.packages, definitions[name].type)
        ]
        scripts.sort(key=lambda script: script.location.start_line if script.location else 0)
        return (Identifier(self.main.id, module, script.name) for script in scripts)

    def run(self, script_id: Identifier) -> Result:
        started_s = time.monotonic()
        uses: set[Use] = set()
        failure, note = None, ""
        try:
            with self._ledger(script_id) as ledger:
                self._traces.clear()
                self._run(script_id, ledger, uses)
                if isinstance(ledger, MemoryLedger) and ledger.has_undone_write:
                    note = _UNDONE_WRITE if self._rules.notes_undone_writes else ""
        except PrivityError as error:
            failure = explain(error, self.packages, self._sources)
        name, duration_s = unescape(script_id.name), time.monotonic() - started_s
        return Result(script_id.module, name, failure, list(self._traces), uses, duration_s, note)

    def _ledger(self, script_id: Identifier) -> AbstractContextManager[ScriptLedger]:
        memory = MemoryLedger(self.packages, self._engine, self._rules)
        if self._participants is None:
            return nullcontext(memory)
        # Slow to import, and not needed in memory.
        from privity.script.network import open_network

        placement = Placement(self._participants)
        with suppress(PrivityError):
            self._run(
                script_id, Rehearsal(self.packages, self._engine, self._rules, placement), set()
            )
        return open_network(self._dar, self._rules, placement, memory)

    def _run(self, script_id: Identifier, ledger: ScriptLedger, uses: set[Use]) -> None:
        session = Session(
            self.packages,
            self._engine,
            self._library(script_id),
            ledger,
            random.Random(0),
            explains_absence=not self._rules.as_participant,
            uses=uses,
        )
        try:
            Runner(session).run(self._engine.value(script_id))
        except DamlFailure as failure:
            if not (failure.diagnosis and own_positions(failure.diagnosis.recent, self.packages)):
                # The first statement is evaluated along with the script itself.
                failure.diagnosis = self._engine.trace_value(script_id)
            raise

    def _library(self, script_id: Identifier) -> Library:
        found = script_type(self.packages, self.packages.value(script_id).type)
        if found is None:
            raise PrivityError(f"{script_id.module}:{script_id.name} is not a script")
        script, _ = found
        if script not in self._libraries:
            prepare(self._engine, script)
            self._libraries[script] = Library(self.packages.get(script.package_id))
        return self._libraries[script]
