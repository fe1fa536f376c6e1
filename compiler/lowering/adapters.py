"""Wrappers for what another compiler gave a slightly different type.

Each standard library has a `CallStack` of its own, so a class such as `HasTime`, whose methods take
one, differs from ours in that type alone. The importer declares instances that have no definition
in any package; here each becomes a wrapper that passes an empty stack across. And the matcher of
a pattern synonym may pass `Void#` where ours pass unit.
"""

from collections.abc import Callable

from privity.compiler.lowering import terms
from privity.compiler.lowering.environment import Environment
from privity.compiler.lowering.substitution import substitute
from privity.compiler.names import Name
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.stable import stable_id

AS_OURS = "$as-ours:"
"""Before the name of a twin's instance: the same instance, of our class."""
AS_THEIRS = "$as-theirs:"
"""Before the name of a twin: the function from our dictionaries to its own."""
VOID = t.TCon(stable_id("GHC.Prim", "Void$u0023"))


def matcher(environment: Environment, name: Name, fresh: Callable[[str], str]) -> e.Expr:
    value = e.Val(environment.identifier(name))
    definition = None if name.package == environment.key else environment.value(value.id)
    if definition is None:
        return value
    return _Adapting(environment, fresh).convert(
        value, definition.type, _without_void(definition.type)
    )


def _without_void(type_: t.Type) -> t.Type:
    if isinstance(type_, t.TForall):
        return t.TForall(type_.var, type_.kind, _without_void(type_.body))
    if isinstance(type_, t.TApp):
        return t.TApp(_without_void(type_.fun), _without_void(type_.arg))
    return t.UNIT if type_ == VOID else type_


def adapter(environment: Environment, name: Name, fresh: Callable[[str], str]) -> e.Expr:
    adapting = _Adapting(environment, fresh)
    identifier = environment.identifier(name._replace(text=name.text.partition(":")[2]))
    module = environment.module_of(identifier)
    if module is None:
        raise ValueError(f"{name.text} adapts something that does not exist")
    if name.text.startswith(AS_OURS):
        type_ = module.values[identifier.name].type
        return adapting.convert(e.Val(identifier), type_, adapting.with_our_class(type_))
    parameters = module.synonyms[identifier.name].params
    theirs = t.TSyn(identifier, tuple(t.TVar(each) for each, _ in parameters))
    ours, given = adapting.with_our_class(theirs), fresh("$x")
    converted = adapting.convert(e.Var(given), ours, theirs)
    return terms.generalize(parameters, terms.function([(given, ours)], converted))


class _Adapting:
    def __init__(self, environment: Environment, fresh: Callable[[str], str]) -> None:
        self._environment, self._fresh = environment, fresh

    def with_our_class(self, instance: t.Type) -> t.Type:
        match instance:
            case t.TForall(name, kind, body):
                return t.TForall(name, kind, self.with_our_class(body))
            case t.TApp(context, head):
                return t.TApp(context, self.with_our_class(head))
            case t.TSyn(identifier, arguments):
                library = self._environment.package_id(STANDARD_LIBRARY)
                return t.TSyn(identifier._replace(package_id=library), arguments)
        return instance

    def convert(self, value: e.Expr, source: t.Type, target: t.Type) -> e.Expr:
        if source == target:
            return value
        if VOID in (source, target):
            return terms.UNIT if source == VOID else e.EnumCon(VOID.id, VOID.id.name)
        match self._environment.expand(source), self._environment.expand(target):
            case t.TForall(old, kind, inner), t.TForall(new, _, outer):
                variable = t.TVar(self._fresh("$x"))
                applied = terms.instantiate(value, [variable])
                bodies = substitute(inner, {old: variable}), substitute(outer, {new: variable})
                return terms.generalize([(variable.name, kind)], self.convert(applied, *bodies))
            case t.TApp(t.TApp(t.ARROW, taken), made), t.TApp(t.TApp(t.ARROW, given), wanted):
                name = self._fresh("$x")
                applied = terms.apply(value, [self.convert(e.Var(name), given, taken)])
                return terms.function([(name, given)], self.convert(applied, made, wanted))
            case t.TStruct(present), t.TStruct(fields):
                sources = dict(present)
                return e.StructCon(
                    tuple(
                        (label, self.convert(e.StructProj(label, value), sources[label], each))
                        for label, each in fields
                    )
                )
            case t.TCon(), t.TCon(stack):
                return e.VariantCon(stack, (), "EmptyCallStack", terms.UNIT)
        return value
