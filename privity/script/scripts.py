"""The scripts of a DAR, ready to run on any ledger."""

import random
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from privity.engine.failures import DamlFailure
from privity.engine.identifiers import Identifier
from privity.engine.interpreter import Engine
from privity.engine.lf import types as t
from privity.engine.packages import Packages
from privity.engine.runtime.data import Datum
from privity.engine.validation.dars import check_dar
from privity.errors import PrivityError
from privity.script.errors import UnsupportedScript
from privity.script.explanation import own_positions
from privity.script.ledger import ScriptLedger
from privity.script.library import Library, script_type
from privity.script.rules import Rules
from privity.script.runner import Runner, prepare
from privity.script.session import Session, Use


class Signature(NamedTuple):
    """`script` is the type Script of the library that the script was built with."""

    parameter: t.Type | None
    script: Identifier
    result: t.Type


class Scripts:
    def __init__(
        self,
        dar: bytes,
        rules: Rules,
        on_trace: Callable[[str], None],
        max_requests: int | None = None,
    ) -> None:
        checked = check_dar(dar)
        self.packages = Packages()
        checked.add_to(self.packages)
        self.main = self.packages.get(checked.main.id)
        self.engine = Engine(self.packages, rules.rollback, on_trace=on_trace)
        self._rules = rules
        self._max_requests = max_requests
        self._libraries: dict[Identifier, Library] = {}

    def runnable(self) -> list[Identifier]:
        """Those that take no argument, by module and then in the order of the source."""
        return [script for name in sorted(self.main.modules) for script in self._runnable_in(name)]

    def _runnable_in(self, module: str) -> Iterator[Identifier]:
        definitions = self.main.modules[module].values
        scripts = [
            definitions[name]
            for name in definitions
            if not name.startswith("$") and script_type(self.packages, definitions[name].type)
        ]
        scripts.sort(key=lambda script: script.location.start_line if script.location else 0)
        return (Identifier(self.main.id, module, script.name) for script in scripts)

    def signature(self, script_id: Identifier) -> Signature:
        type_ = self.packages.value(script_id).type
        head, arguments = t.spine(type_)
        parameter, body = arguments if head == t.ARROW else (None, type_)
        found = script_type(self.packages, body)
        if found is None:
            raise PrivityError(
                f"{script_id.module}:{script_id.name} is not a script:"
                " its type must be `Script a`, or a function from one argument to that"
            )
        return Signature(parameter, *found)

    def run(
        self,
        script_id: Identifier,
        arguments: Sequence[Datum],
        ledger: ScriptLedger,
        randomness: random.Random,
        uses: set[Use],
    ) -> Datum:
        """Adds to `uses` what the script commits, also if it then fails."""
        library = self._library(self.signature(script_id).script)
        explains = not self._rules.as_participant
        session = Session(self.packages, self.engine, library, ledger, randomness, explains, uses)
        runner = Runner(session, self._max_requests)
        try:
            return runner.run(self.engine.apply(self.engine.value(script_id), *arguments))
        except DamlFailure as failure:
            if not (failure.diagnosis and own_positions(failure.diagnosis.recent, self.packages)):
                # The first statement is evaluated along with the script itself.
                failure.diagnosis = self.engine.trace_value(script_id)
            raise
        except (AttributeError, LookupError, TypeError, ValueError) as fault:
            # Anyone can name a package daml-script, and its cast defeats the type checker.
            raise UnsupportedScript(
                f"the script's library passed a value of a shape that is unknown ({fault!r})"
            ) from fault

    def _library(self, script: Identifier) -> Library:
        if script not in self._libraries:
            prepare(self.engine, script)
            self._libraries[script] = Library(self.packages.get(script.package_id))
        return self._libraries[script]
