"""Substitution in Daml-LF types."""

from collections.abc import Mapping

from privity.engine.lf import types as t


def substitute(type_: t.Type, values: Mapping[str, t.Type]) -> t.Type:
    """Replace free variables, and rename any binder that would capture part of a replacement."""
    if not values:
        return type_
    match type_:
        case t.TVar(name):
            return values.get(name, type_)
        case t.TApp(function, argument):
            return t.TApp(substitute(function, values), substitute(argument, values))
        case t.TSyn(identifier, arguments):
            return t.TSyn(identifier, tuple(substitute(each, values) for each in arguments))
        case t.TStruct(fields):
            return t.TStruct(tuple((label, substitute(each, values)) for label, each in fields))
        case t.TForall(name, kind, body):
            taken, renamed = _free(type_).union(*map(_free, values.values())), name
            while renamed in taken:
                renamed += "_"
            return t.TForall(renamed, kind, substitute(body, {**values, name: t.TVar(renamed)}))
    return type_


def _free(type_: t.Type) -> set[str]:
    match type_:
        case t.TVar(name):
            return {name}
        case t.TApp(function, argument):
            return _free(function) | _free(argument)
        case t.TSyn(_, arguments):
            return {name for each in arguments for name in _free(each)}
        case t.TStruct(fields):
            return {name for _, each in fields for name in _free(each)}
        case t.TForall(name, _, body):
            return _free(body) - {name}
    return set()
