"""Drives a script: evaluates it up to each question, and resumes it with the answer."""

from collections.abc import Callable, Sequence
from typing import Final, NamedTuple, NoReturn

from privity.engine.failures import (
    DamlFailure,
    InterpretationError,
    LimitExceeded,
    UnhandledException,
)
from privity.engine.identifiers import Identifier
from privity.engine.interpreter import Engine
from privity.engine.runtime.data import UNIT, AnyValue, Datum, list_items
from privity.errors import Category, PrivityError
from privity.script.answers import ANSWERS
from privity.script.answers.errors import failure_status
from privity.script.errors import EndlessScript, UnsupportedScript
from privity.script.library import LOW_LEVEL
from privity.script.session import Fields, Session, left, right

_PURE: Final = 0
# Tracing is slow, and an endless loop is usually entered early.
_STEPS_TO_FIND_A_LOOP: Final = 200_000
_USER_MANAGEMENT: Final = "Daml.Script.Internal.Questions.UserManagement"


class Call(NamedTuple):
    """An entry of a Daml call stack. Lines and columns count from 0."""

    function: str
    module: str
    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.module}:{self.line + 1}:{self.column + 1}"


class QuestionFailed(PrivityError):
    """The ledger refused what the script asked, so no Daml exception was thrown."""

    def __init__(self, name: str, calls: Sequence[Call], error: PrivityError) -> None:
        super().__init__(str(error))
        self.name = name
        self.calls = calls
        self.error = error


class _Question(NamedTuple):
    name: str
    version: int
    payload: Datum
    calls: Datum
    resume: Datum


def prepare(engine: Engine, script_type: Identifier) -> None:
    """The library's cast cannot be typed in Daml-LF, so its compiled body only throws."""
    cast = Identifier(script_type.package_id, LOW_LEVEL, "dangerousCast")
    engine.override(cast, 1, lambda value: value)


class Runner:
    """With `max_questions`, a script that asks more is stopped, and no handler catches that."""

    def __init__(self, session: Session, max_questions: int | None) -> None:
        self._session = session
        self._max_questions = max_questions
        self._asked = 0
        self._engine = session.engine
        # The questions that hold the running script, the outermost first.
        self._handlers: list[_Question] = []
        self._call: tuple[Datum, Datum] = (None, None)

    def run(self, script: Datum) -> Datum:
        self._call = script[0], UNIT
        while True:
            try:
                rank, content = self._engine.apply(*self._call)
                if rank != _PURE:
                    self._call = self._ask(_Question(*content[0]))
                elif self._handlers:
                    self._call = self._handlers.pop().resume, right(content[0])
                else:
                    return content[0]
            except PrivityError as error:
                self._call = self._recover(error)

    def _ask(self, question: _Question) -> tuple[Datum, Datum]:
        """The function that continues the script, and its argument."""
        name = question.name
        self._asked += 1
        if self._max_questions is not None and self._asked > self._max_questions:
            self._handlers.clear()
            raise EndlessScript(self._max_questions)
        if name in _HANDLERS:
            self._handlers.append(question)
            body = question.payload[0]
            if name != "TryCommands":
                self._call = body, UNIT
                body = self._engine.apply(*self._call)
            return body[0], UNIT
        if name == "Throw":
            self._throw(question.payload[0])
        if name == "FailWithStatus":
            error_id, category, message, details = question.payload[0]
            raise DamlFailure(error_id, Category(category), message, dict(details.entries()))
        answer = ANSWERS.get((name, question.version))
        if answer is None:
            raise UnsupportedScript(
                f"version {question.version} of the question {name} is newer than this runner"
            )
        return question.resume, self._answer(question, answer)

    def _answer(self, question: _Question, answer: Callable[[Session, Fields], Datum]) -> Datum:
        session = self._session
        calls = _user_calls(question.calls)
        session.origin = str(calls[0]) if calls else ""
        try:
            return answer(session, session.library.fields(question.name, question.payload))
        except UnsupportedScript:
            raise
        except PrivityError as error:
            raise QuestionFailed(question.name, calls, error) from None

    def _throw(self, exception: AnyValue) -> NoReturn:
        type_id = exception.type_id
        if type_id.module != _USER_MANAGEMENT:
            self._engine.throw(exception)
        # These only pose as exceptions, so the engine knows no message for them.
        (subject,) = exception.value
        message = subject if isinstance(subject, str) else f"user {subject[0]}"
        raise UnhandledException(type_id, message, exception)

    def _recover(self, error: PrivityError) -> tuple[Datum, Datum]:
        while self._handlers:
            handler = self._handlers.pop()
            caught = _HANDLERS[handler.name](self._session, error)
            if caught is not None:
                return handler.resume, left(caught)
        if isinstance(error, InterpretationError):
            # Evaluation has no effects, so the step that led to the failure can be taken again.
            budget = _STEPS_TO_FIND_A_LOOP if isinstance(error, LimitExceeded) else None
            error.diagnosis = self._engine.trace(*self._call, budget)
        raise error


def _user_calls(locations: Datum) -> list[Call]:
    return [
        Call(function, module, line, column)
        for function, (_, module, _, line, column, _, _) in list_items(locations)
        if not module.startswith("Daml.Script")
    ]


def _exception(session: Session, error: PrivityError) -> Datum | None:
    return error.exception if isinstance(error, UnhandledException) else None


def _status(session: Session, error: PrivityError) -> Datum | None:
    return failure_status(session, error) if isinstance(error, DamlFailure) else None


def _failed_command(session: Session, error: PrivityError) -> Datum | None:
    if not isinstance(error, QuestionFailed):
        return None
    return error.name, type(error.error).__name__, str(error)


# The questions that run a script, each with what it catches of a failure.
_HANDLERS: Final = {
    "Catch": _exception,
    "TryFailureStatus": _status,
    "TryCommands": _failed_command,
}
