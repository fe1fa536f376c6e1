"""How a build fails."""

from collections.abc import Sequence

from msgspec import Struct

from privity.compiler.diagnostics import Diagnostic
from privity.errors import PrivityError


class ProjectError(PrivityError):
    """A project's files or dependencies are amiss. The message names the file and the cure."""

    def __init__(self, place: object, problem: str, hint: str = "") -> None:
        super().__init__(f"{place}: {problem}" + (f"\nhint: {hint}" if hint else ""))


class Finding(Struct, frozen=True):
    """A diagnostic, the file that it concerns, and how it is shown."""

    path: str
    diagnostic: Diagnostic
    rendered: str


class BuildFailed(PrivityError):
    """The Daml source has errors."""

    def __init__(self, package: str, errors: Sequence[Finding]) -> None:
        count = f"{len(errors)} error{'s' if len(errors) > 1 else ''}"
        super().__init__("\n\n".join([f"{package} has {count}", *(e.rendered for e in errors)]))
        self.errors = tuple(errors)
