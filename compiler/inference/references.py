"""The value and the type that a name stands for."""

from collections.abc import Sequence

from privity.compiler.diagnostics import Span
from privity.compiler.inference.checker import Checker, Origin, Scope
from privity.compiler.inference.environment import Environment
from privity.compiler.inference.fields import dictionary_count, field_types, find_field
from privity.compiler.inference.placeholders import BROKEN, Builder, Generic
from privity.compiler.inference.polymorphism import subsume
from privity.compiler.names import UNRESOLVED, Name
from privity.compiler.typed import core
from privity.compiler.typed import types as t
from privity.compiler.typed.interface import Class, Constructor, DataType, Method

Typed = tuple[core.Expression, t.Type]


def look_up(checker: Checker, name: Name, span: Span, scope: Scope) -> Typed:
    environment = checker.environment
    if name == UNRESOLVED:
        checker.failed_definitions.add(checker.definition)
        return BROKEN, scope.unknown()
    if not name.module:
        if variable := scope.variables.get(name.text):
            if variable.define:
                variable.define(span)
            variable.uses += 1
            if not variable.is_closed and variable.serial < checker.oldest_open_use:
                checker.oldest_open_use = variable.serial
            return core.Local(variable.name), variable.type
    elif type_ := environment.value(name):
        return core.Global(name, span), type_
    elif method := environment.method(name):
        return _method(*method, span)
    elif constructor := environment.constructor(name):
        return _constructor(*constructor)
    elif selector := environment.selector(name):
        return _selector(environment, *selector)
    elif size := t.tuple_size(name):
        return tuple_constructor(size, scope)
    elif recursive := checker.inferring.get(name):
        return recursive
    elif environment.pattern_synonym(name):
        builder = name._replace(text=f"$b{name.text}")
        if environment.value(builder) or builder in checker.inferring:
            return look_up(checker, builder, span, scope)
        checker.error(span, f"the pattern `{name.text}` only matches; it cannot build a value")
        return BROKEN, scope.unknown()
    hint = f"it needs the module {name.module}" if name.module else ""
    checker.error(span, f"`{name.text}` is not defined here", hint=hint)
    return BROKEN, scope.unknown()


def use(
    checker: Checker, name: Name, expected: t.Type, origin: Origin, scope: Scope
) -> core.Expression:
    """A name that syntax stands for, at the type that the syntax needs."""
    value, found = look_up(checker, name, origin.span, scope)
    return subsume(checker, value, found, expected, origin, scope, f"the `{name.text}` in scope")


def empty_list() -> Typed:
    item = t.Var("a", t.STAR)
    return Generic("", lambda types: core.List(types[0], [])), t.Forall(
        (item,), (), t.list_type(item)
    )


def cons(scope: Scope) -> Typed:
    item = scope.unknown()
    parameters: list[t.Type] = [item, t.list_type(item)]
    builder = Builder("", parameters, lambda given: core.List(item, given[:1], given[1]))
    return builder, t.function_type(parameters, parameters[1])


def tuple_constructor(size: int, scope: Scope) -> Typed:
    parameters = [scope.unknown() for _ in range(size)]
    result = t.tuple_type(parameters)
    builder = Builder("", parameters, lambda given: core.Tuple(result, given))
    return builder, t.function_type(parameters, result)


def method_type(class_: Class, method: Method) -> t.Type:
    return t.Forall(class_.parameters, (t.Con(class_.name, class_.parameters),), method.type)


def _generic(variables: Sequence[t.Var], generic: Generic) -> core.Expression:
    return generic if variables else generic.build(())


def _method(class_: Class, method: Method, span: Span) -> Typed:
    def build(types: tuple[t.Type, ...]) -> core.Expression:
        constraint, label = t.Con(class_.name, types), f"m_{method.name}"
        return Builder(
            "", [constraint], lambda given: core.Select(constraint, label, given[0], span)
        )

    return _generic(class_.parameters, Generic("", build)), method_type(class_, method)


def _constructor(data: DataType, constructor: Constructor) -> Typed:
    def build(types: tuple[t.Type, ...]) -> core.Expression:
        result = t.Con(data.name, types)
        parameters = field_types(data, constructor, result)
        return Builder(
            "", parameters, lambda given: core.Construct(data, constructor, result, given)
        )

    hidden = dictionary_count(constructor)
    body = t.function_type(constructor.fields[hidden:], t.Con(data.name, data.parameters))
    type_ = t.quantify(data.parameters, constructor.fields[:hidden], body)
    return _generic(data.parameters, Generic("", build)), type_


def _selector(environment: Environment, data: DataType, label: str) -> Typed:
    def at(types: tuple[t.Type, ...]) -> Typed:
        field = find_field(environment, t.Con(data.name, types), label)
        if field is None:
            raise ValueError(f"{data.name.text} has no field {label}")
        builder = Builder("", [field.record], lambda given: field.get(given[0]))
        return builder, t.function_type([field.record], field.type)

    generic = Generic("", lambda types: at(types)[0])
    type_ = t.quantify(data.parameters, (), at(data.parameters)[1])
    return _generic(data.parameters, generic), type_
