"""Types in normal form, where two types are equal only if they are the same object.

Synonyms are expanded, the fields of a struct are sorted, and a variable is its de Bruijn index:
the number of binders between it and its own. So no substitution can capture a variable.
"""

from collections.abc import Callable, Sequence
from typing import Any

from privity.engine.archive.limits import MAX_NESTING
from privity.engine.deep import TooDeep
from privity.engine.identifiers import Identifier
from privity.engine.lf import types as t
from privity.engine.validation.errors import Invalid

# The forms, with what `left` and `right` hold.
VARIABLE = "variable"  # the index
ATOM = "atom"  # a builtin's name, a scale, a data type's identifier, or the kind "*" or "nat"
APPLICATION = "application"  # the function, the argument
FORALL = "forall"  # the variable's kind, the body
STRUCT = "struct"  # the fields' names, their types
KIND_ARROW = "kind arrow"  # the parameter, the result

_SHOWN_DEPTH = 8
_SHOWN_CHARACTERS = 400


class Normal:
    """A type or a kind. Its free variables all have indices below `free`."""

    __slots__ = ("form", "free", "height", "left", "right")

    def __init__(self, form: str, left: Any, right: Any) -> None:
        self.form, self.left, self.right = form, left, right
        self.free: int = left + 1 if form is VARIABLE else 0
        self.height: int = 1
        if form is STRUCT:
            self.free = max((field.free for field in right), default=0)
            self.height += max((field.height for field in right), default=0)
        elif right is not None:
            self.free = max(left.free, right.free - (form is FORALL))
            self.height += max(left.height, right.height)
        if self.height > MAX_NESTING:
            raise TooDeep

    def spine(self) -> tuple["Normal", tuple["Normal", ...]]:
        head, args = self, []
        while head.form is APPLICATION:
            args.append(head.right)
            head = head.left
        return head, tuple(reversed(args))


class NormalTypes:
    """Makes normal types, and counts the work: sharing lets a few bytes stand for a huge tree."""

    def __init__(self, steps: int) -> None:
        self.steps_left = steps
        self._made: dict[tuple[str, Any, Any], Normal] = {}
        self._shifted: dict[tuple[Normal, int], Normal] = {}
        self._instances: dict[tuple[Normal, tuple[Normal, ...]], Normal] = {}
        self.star, self.nat = self.make(ATOM, "*"), self.make(ATOM, "nat")
        self.arrow = self.builtin(t.ARROW)

    def spend(self, steps: int = 1) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise Invalid("checking it takes more steps than a package of this size is allowed")

    def make(self, form: str, left: Any, right: Any = None) -> Normal:
        key = (form, left, right)
        made = self._made.get(key)
        if made is None:
            made = self._made[key] = Normal(form, left, right)
        return made

    def apply(self, head: Normal, *args: Normal) -> Normal:
        for arg in args:
            head = self.make(APPLICATION, head, arg)
        return head

    def builtin(self, head: t.TBuiltin, *args: Normal) -> Normal:
        return self.apply(self.make(ATOM, head.name), *args)

    def data(self, identifier: Identifier, *args: Normal) -> Normal:
        return self.apply(self.make(ATOM, identifier), *args)

    def function(self, param: Normal, result: Normal) -> Normal:
        return self.make(APPLICATION, self.make(APPLICATION, self.arrow, param), result)

    def struct(self, fields: Sequence[tuple[str, Normal]]) -> Normal:
        self.spend(len(fields))
        by_name = dict(fields)
        if len(by_name) < len(fields):
            raise Invalid("a struct has two fields of one name")
        names = tuple(sorted(by_name))
        return self.make(STRUCT, names, tuple(by_name[name] for name in names))

    def shift(self, type_: Normal, binders: int) -> Normal:
        """The same type, as seen from under further binders."""
        if not binders or not type_.free:
            return type_
        key = (type_, binders)
        if key not in self._shifted:
            self._shifted[key] = self._replace(
                type_, 0, lambda index, _: self.make(VARIABLE, index + binders), {}
            )
        return self._shifted[key]

    def instantiate(self, body: Normal, args: tuple[Normal, ...]) -> Normal:
        """Put `args` for the innermost binders around `body`, which are given outermost first."""
        if not body.free or not args:
            return body

        def replacement(index: int, depth: int) -> Normal:
            if index - depth < len(args):
                return self.shift(args[depth - index - 1], depth)
            return self.make(VARIABLE, index - len(args))

        key = (body, args)
        if key not in self._instances:
            self._instances[key] = self._replace(body, 0, replacement, {})
        return self._instances[key]

    def _replace(
        self,
        type_: Normal,
        depth: int,
        replacement: Callable[[int, int], Normal],
        done: dict[tuple[Normal, int], Normal],
    ) -> Normal:
        if type_.free <= depth:
            return type_
        if type_.form is VARIABLE:
            return replacement(type_.left, depth)
        if (type_, depth) not in done:
            left, right = type_.left, type_.right
            self.spend(len(left) if type_.form is STRUCT else 1)
            if type_.form is APPLICATION:
                left = self._replace(left, depth, replacement, done)
                right = self._replace(right, depth, replacement, done)
            elif type_.form is FORALL:
                right = self._replace(right, depth + 1, replacement, done)
            else:
                right = tuple([self._replace(field, depth, replacement, done) for field in right])
            done[type_, depth] = self.make(type_.form, left, right)
        return done[type_, depth]


def show(type_: Normal, variables: Sequence[str] = ()) -> str:
    """For an error message, so cut short. `variables` name the binders, outermost first."""
    return _show(type_, tuple(variables), _SHOWN_DEPTH, inner=False)


def _show(type_: Normal, variables: tuple[str, ...], depth: int, *, inner: bool) -> str:
    def part(child: Normal, *bound: str, inner: bool = False) -> str:
        return _show(child, variables + bound, depth - 1, inner=inner)

    left, right = type_.left, type_.right
    if type_.form is VARIABLE:
        return variables[-1 - left] if left < len(variables) else f"t{left}"
    if type_.form is ATOM:
        if isinstance(left, Identifier):
            return f"{left.package_id[:8]}:{left.module}:{left.name}"
        return str(left)
    if depth <= 0:
        return "..."
    if type_.form is STRUCT:
        fields = [
            f"{name}: {_show(field, variables, depth // 2 - 1, inner=False)}"
            for name, field in zip(left[:8], right, strict=False)
        ]
        return "{" + ", ".join(fields + ["..."] * (len(left) > 8)) + "}"
    head, args = type_.spine()
    if type_.form is FORALL:
        name = f"t{len(variables)}"
        text = f"forall ({name} : {part(left)}). {part(right, name)}"
    elif type_.form is KIND_ARROW:
        text = f"{part(left, inner=True)} -> {part(right)}"
    elif head.left == t.ARROW.name and len(args) == 2:
        text = f"{part(args[0], inner=True)} -> {part(args[1])}"
    else:
        text = f"{part(left)} {part(right, inner=True)}"
    if len(text) > _SHOWN_CHARACTERS:
        text = text[:_SHOWN_CHARACTERS] + "..."
    return f"({text})" if inner else text
