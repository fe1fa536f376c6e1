"""Classes as structs of delayed fields, and selection from dictionaries that are known."""

from collections.abc import Mapping

from privity.compiler.lowering import terms
from privity.compiler.lowering.environment import Environment, binders
from privity.compiler.lowering.substitution import substitute
from privity.compiler.typed.interface import Class
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.names import escape


def define_class(environment: Environment, class_: Class) -> d.TypeSynonym:
    fields = [(f"s_{index}", each) for index, each in enumerate(class_.superclasses, 1)]
    fields += [(f"m_{method.name}", method.type) for method in class_.methods]
    struct = tuple(
        (escape(label), t.function(t.UNIT, environment.type(type_))) for label, type_ in fields
    )
    return d.TypeSynonym(
        escape(class_.name.text),
        binders(class_.parameters),
        t.TStruct(struct) if struct else t.UNIT,
    )


def select(environment: Environment, label: str, dictionary: e.Expr) -> e.Expr:
    """A superclass or a method. Where the instance is known, that is a direct reference."""
    label = escape(label)
    return _known_field(environment, label, dictionary) or e.App(
        e.StructProj(label, dictionary), (terms.UNIT,)
    )


def _known_field(environment: Environment, label: str, dictionary: e.Expr) -> e.Expr | None:
    arguments: tuple[e.Expr, ...] = ()
    type_arguments: tuple[t.Type, ...] = ()
    if isinstance(dictionary, e.App):
        arguments, dictionary = dictionary.args, dictionary.fun
    if isinstance(dictionary, e.TyApp):
        type_arguments, dictionary = dictionary.types, dictionary.expr
    definition = environment.value(dictionary.id) if isinstance(dictionary, e.Val) else None
    if definition is None:
        return None
    body = definition.expr
    variables: list[str] = []
    parameters: list[str] = []
    while isinstance(body, e.TyAbs | e.Abs):
        (variables if isinstance(body, e.TyAbs) else parameters).extend(n for n, _ in body.params)
        body = body.body
    saturated = len(variables) == len(type_arguments) and len(parameters) == len(arguments)
    if not (saturated and isinstance(body, e.StructCon)):
        return None
    delayed = next((value for name, value in body.fields if name == label), None)
    if not isinstance(delayed, e.Abs):
        return None
    field = terms.function(delayed.params[1:], delayed.body)
    if isinstance(field, e.Abs):
        is_primitive = field.params[0][0].startswith(terms.PRIMITIVE_PARAMETER)
        return field if is_primitive and not variables and not parameters else None
    types = dict(zip(variables, type_arguments, strict=True))
    return _specialize(field, types, dict(zip(parameters, arguments, strict=True)))


def _specialize(
    expr: e.Expr, types: Mapping[str, t.Type], dictionaries: Mapping[str, e.Expr]
) -> e.Expr | None:
    """A copy for one use, if the expression does no more than refer to definitions."""
    match expr:
        case e.Val() | e.Builtin() | e.Int64Lit() | e.NumericLit() | e.GetTime():
            return expr
        case e.Var():
            return dictionaries.get(expr.name)
        case e.Located():
            return _specialize(expr.expr, types, dictionaries)
        case e.TyApp():
            head = _specialize(expr.expr, types, dictionaries)
            return head and terms.instantiate(
                head, [substitute(each, types) for each in expr.types]
            )
        case e.App():
            parts = [_specialize(each, types, dictionaries) for each in (expr.fun, *expr.args)]
            known = [part for part in parts if part is not None]
            return terms.apply(known[0], known[1:]) if len(known) == len(parts) else None
    return None
