"""Makes two types equal by solving their unknowns."""

from collections.abc import Callable, Iterable, Iterator

from privity.compiler.typed.types import (
    ARROW,
    Alias,
    App,
    Con,
    Forall,
    Type,
    Unknown,
    Var,
    substitute,
)

_INNERMOST = 1 << 30
"""A level deeper than any unknown's, for variables that no unknown may mention."""


def resolve(type_: Type) -> Type:
    """Look through solved unknowns and synonyms, until the outermost constructor shows."""
    while True:
        if type(type_) is Con:
            return type_
        if type(type_) is Unknown:
            if type_.solution is None:
                return type_
            type_ = type_.solution
        elif type(type_) is Alias:
            type_ = type_.expansion
        elif type(type_) is App:
            function = resolve(type_.function)
            if type(function) is Con:
                return Con(function.name, (*function.arguments, type_.argument))
            return type_
        else:
            return type_


def split_function(type_: Type) -> tuple[Type, Type] | None:
    """The parameter and the result, if the type is already known to be a function's."""
    type_ = resolve(type_)
    if type(type_) is Con and type_.name == ARROW and len(type_.arguments) == 2:
        return type_.arguments[0], type_.arguments[1]
    return None


def leaves(types: Iterable[Type]) -> Iterator[Var | Unknown]:
    """The free variables and unsolved unknowns, from left to right, with repeats."""
    for each in types:
        type_ = resolve(each)
        if type(type_) is Con:
            if type_.arguments:
                yield from leaves(type_.arguments)
        elif isinstance(type_, Var | Unknown):
            yield type_
        elif type(type_) is App:
            yield from leaves((type_.function, type_.argument))
        elif type(type_) is Forall:
            bound = {variable.name for variable in type_.variables}
            for leaf in leaves((*type_.context, type_.body)):
                if not (type(leaf) is Var and leaf.name in bound):
                    yield leaf


def unknowns(types: Iterable[Type]) -> list[Unknown]:
    return list({leaf: None for leaf in leaves(types) if type(leaf) is Unknown})


class Unifier:
    """Unification. After a failure, `obstacle` says why, unless two constructors just differ."""

    def __init__(self, kind_of: Callable[[Type], Type]) -> None:
        self._kind_of = kind_of
        self.obstacle = ""

    def unify(self, left: Type, right: Type) -> bool:
        if left is right:
            return True
        one = left if type(left) is Con else resolve(left)
        other = right if type(right) is Con else resolve(right)
        if one is other:
            return True
        if type(one) is Unknown:
            return self._solve(one, _plain_alias(right) or other)
        if type(other) is Unknown:
            return self._solve(other, _plain_alias(left) or one)
        if type(one) is Con and type(other) is Con:
            if one.name != other.name or len(one.arguments) != len(other.arguments):
                return False
            equal = True
            for index, argument in enumerate(one.arguments):
                # Go on after a failure: the error reads better the more is known.
                if not self.unify(argument, other.arguments[index]):
                    equal = False
            return equal
        if type(one) is App:
            return self._unify_application(one, other)
        if type(other) is App:
            return self._unify_application(other, one)
        if type(one) is Var:
            return type(other) is Var and one.name == other.name
        if type(one) is Forall:
            return type(other) is Forall and self._unify_polymorphic(one, other)
        return one == other

    def _unify_application(self, application: App, other: Type) -> bool:
        if type(other) is App:
            function, argument = other.function, other.argument
        elif type(other) is Con and other.arguments:
            function, argument = Con(other.name, other.arguments[:-1]), other.arguments[-1]
        else:
            return False
        # This is the one place where types of equal kinds can have parts of different kinds.
        return (
            self.unify(self._kind_of(application.argument), self._kind_of(argument))
            and self.unify(application.function, function)
            and self.unify(application.argument, argument)
        )

    def _unify_polymorphic(self, one: Forall, other: Forall) -> bool:
        if len(one.variables) != len(other.variables) or len(one.context) != len(other.context):
            return False
        left: dict[str, Type] = {}
        right: dict[str, Type] = {}
        for mine, theirs in zip(one.variables, other.variables, strict=True):
            if not self.unify(mine.kind, theirs.kind):
                return False
            shared = Var(f"{mine.name}${id(left)}", mine.kind, _INNERMOST)
            left[mine.name] = right[theirs.name] = shared
        pairs = zip((*one.context, one.body), (*other.context, other.body), strict=True)
        return all(self.unify(substitute(a, left), substitute(b, right)) for a, b in pairs)

    def _solve(self, unknown: Unknown, solution: Type) -> bool:
        if type(solution) is Con:
            if not solution.arguments:
                unknown.solution = solution
                return True
        elif type(resolve(solution)) is Forall:
            self.obstacle = "a type variable cannot stand for a type that begins with `forall`"
            return False
        if not self._admits(unknown, solution):
            return False
        unknown.solution = solution
        return True

    def _admits(self, unknown: Unknown, part: Type) -> bool:
        """Whether `part` may occur in the solution; its unknowns move out to the same level."""
        if type(part) is not Con:
            part = resolve(part)
        if type(part) is Con:
            parts = part.arguments
        elif type(part) is Unknown:
            if part is unknown:
                self.obstacle = "the type would have to contain itself"
                return False
            if part.level > unknown.level:
                part.level = unknown.level
            return True
        elif type(part) is Var:
            if part.level > unknown.level:
                name = part.name.partition("$")[0]
                self.obstacle = f"the type variable `{name}` would escape its signature"
                return False
            return True
        elif type(part) is App:
            parts = (part.function, part.argument)
        elif type(part) is Forall:
            parts = (*part.context, part.body)
        else:
            return True
        admitted = True
        for each in parts:
            admitted = admitted and self._admits(unknown, each)
        return admitted


def _plain_alias(type_: Type) -> Type | None:
    """The synonym without parameters that names this type, if one does."""
    while type(type_) is Unknown and type_.solution is not None:
        type_ = type_.solution
    return type_ if type(type_) is Alias and not type_.arguments else None
