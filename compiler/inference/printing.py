"""Shows types as the user would write them."""

from collections.abc import Iterator

from privity.compiler.names import Name
from privity.compiler.typed import types as t

_TOP, _OPERAND, _ATOM = range(3)


class Printer:
    """Prints the types of one message. Different things get different names within it."""

    def __init__(self, *types: t.Type) -> None:
        self._unknowns: dict[t.Unknown, str] = {}
        self._variables: dict[str, str] = {}
        self._namesakes: dict[str, set[Name]] = {}
        for type_ in types:
            for name in _constructors(type_):
                self._namesakes.setdefault(name.text, set()).add(name)

    def show(self, type_: t.Type, position: int = _TOP) -> str:
        text, tightness = self._layout(_solved(type_))
        return text if tightness >= position else f"({text})"

    def _layout(self, type_: t.Type) -> tuple[str, int]:
        match type_:
            case t.Con(name, arguments) | t.Alias(name, arguments):
                return self._constructor(name, arguments)
            case t.App(function, argument):
                return f"{self.show(function, _OPERAND)} {self.show(argument, _ATOM)}", _OPERAND
            case t.Var():
                return self._variable(type_), _ATOM
            case t.Nat(value):
                return str(value), _ATOM
            case t.Symbol(text):
                return f'"{text}"', _ATOM
            case t.Forall(variables, context, body):
                names = " ".join(map(self._variable, variables))
                given = context[0] if len(context) == 1 else t.Con(t.CONSTRAINTS, context)
                prefix = f"forall {names}. " if variables else ""
                prefix += f"{self.show(given)} => " if context else ""
                return prefix + self.show(body), _TOP
            case t.Unknown(kind):
                letter = "n" if kind == t.NAT_KIND else "t" if kind == t.STAR else "m"
                return self._unknowns.setdefault(type_, f"{letter}{len(self._unknowns)}"), _ATOM

    def _variable(self, variable: t.Var) -> str:
        if variable.name not in self._variables:
            text = variable.name.partition("$")[0]
            while text in self._variables.values():
                text += "'"
            self._variables[variable.name] = text
        return self._variables[variable.name]

    def _constructor(self, name: Name, arguments: tuple[t.Type, ...]) -> tuple[str, int]:
        if name == t.ARROW and len(arguments) == 2:
            return f"{self.show(arguments[0], _OPERAND)} -> {self.show(arguments[1])}", _TOP
        if name == t.LIST and arguments:
            return f"[{self.show(arguments[0])}]", _ATOM
        if name == t.CONSTRAINTS or t.tuple_size(name) == len(arguments):
            return f"({', '.join(map(self.show, arguments))})", _ATOM
        if name == t.NUMERIC and arguments and _solved(arguments[0]) == t.Nat(10):
            return "Decimal", _ATOM
        words = [self._name(name), *(self.show(each, _ATOM) for each in arguments)]
        return " ".join(words), _OPERAND if arguments else _ATOM

    def _name(self, name: Name) -> str:
        namesakes = self._namesakes.get(name.text, set()) - {name}
        if any(other.module == name.module for other in namesakes):
            return f"{name.package}:{name.module}.{name.text}"
        if namesakes:
            return f"{name.module}.{name.text}"
        return "(->)" if name == t.ARROW else name.text


def show(type_: t.Type) -> str:
    return Printer(type_).show(type_)


def count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


def _solved(type_: t.Type) -> t.Type:
    """Like `resolve`, but synonyms stay."""
    while type(type_) is t.Unknown and type_.solution is not None:
        type_ = type_.solution
    if type(type_) is t.App:
        return t.apply(_solved(type_.function), type_.argument)
    return type_


def _constructors(type_: t.Type) -> Iterator[Name]:
    parts: tuple[t.Type, ...] = ()
    match _solved(type_):
        case t.Con(name, parts) | t.Alias(name, parts):
            yield name
        case t.App(function, argument):
            parts = (function, argument)
        case t.Forall(_, context, body):
            parts = (*context, body)
    for part in parts:
        yield from _constructors(part)
