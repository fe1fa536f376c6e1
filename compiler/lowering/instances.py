"""Instances. Each method gets a top-level value, for the callers that know the instance."""

from collections.abc import Callable, Iterator

from privity.compiler.lowering import terms
from privity.compiler.lowering.environment import Environment, binders
from privity.compiler.lowering.expressions import ExpressionLowering, dictionary
from privity.compiler.typed import core
from privity.compiler.typed.types import Type
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.names import escape


class SplitInstance:
    """An instance's dictionary, which only refers to its methods, and those methods.

    A module's dictionaries are lowered before all else, so that its own code finds them.
    """

    def __init__(
        self,
        environment: Environment,
        module: str,
        definition: core.Definition,
        new_lowering: Callable[[], ExpressionLowering],
    ) -> None:
        self._environment, self._module, self._definition = environment, module, definition
        self._new_lowering = new_lowering
        self._variables: tuple[tuple[str, t.Kind], ...] = ()
        self._context: list[tuple[str, Type]] = []
        self._lifted: list[tuple[str, t.Type, core.Expression]] = []
        body = definition.value
        if isinstance(body, core.TypeLambda):
            self._variables, body = binders(body.variables), body.body
        if isinstance(body, core.Lambda):
            self._context, body = body.parameters, body.body
        self._body = body

    def dictionary(self) -> e.Expr:
        lowering = self._new_lowering()
        parameters, scope = lowering.parameters(self._context, {})
        if not isinstance(self._body, core.Dictionary):
            return self._abstract(parameters, lowering.lower(self._body, scope))
        fields = []
        for label, value in self._body.fields:
            if label.startswith("s_") or _is_reference(value):
                fields.append((label, lowering.lower(value, scope)))
                continue
            self._lifted.append((label, self._method_type(self._body.type, label), value))
            method = e.Val(Identifier(d.SELF, self._module, self._method_name(label)))
            applied = terms.instantiate(method, [t.TVar(name) for name, _ in self._variables])
            fields.append((label, terms.apply(applied, [e.Var(name) for name, _ in parameters])))
        return self._abstract(parameters, dictionary(self._body.type, fields))

    def methods(self) -> Iterator[d.ValueDefinition]:
        for label, result, value in self._lifted:
            lowering = self._new_lowering()
            parameters, scope = lowering.parameters(self._context, {})
            type_ = t.function(*(type_ for _, type_ in parameters), result)
            yield d.ValueDefinition(
                self._method_name(label),
                t.forall(self._variables, type_),
                self._abstract(parameters, lowering.lower(value, scope)),
            )

    def _abstract(self, parameters: list[tuple[str, t.Type]], body: e.Expr) -> e.Expr:
        return terms.generalize(self._variables, terms.function(parameters, body))

    def _method_name(self, label: str) -> str:
        return escape(f"$c{label.removeprefix('m_')}{self._definition.name}")

    def _method_type(self, constraint: Type, label: str) -> t.Type:
        """The type of a field of the class's dictionaries, without the delay."""
        struct = self._environment.expand(self._environment.type(constraint))
        fields = dict(struct.fields) if isinstance(struct, t.TStruct) else {}
        if isinstance(delayed := fields.get(escape(label)), t.TApp):
            return delayed.arg
        raise ValueError(f"{self._definition.name} is not the dictionary of a class with {label}")


def _is_reference(value: core.Expression) -> bool:
    """Whether the method is a primitive, a default or another name for some value."""
    match value:
        case core.Global() | core.Local() | core.Literal():
            return True
        case core.TypeApply():
            return _is_reference(value.function)
        case core.Apply():
            return _is_reference(value.function) and all(map(_is_reference, value.arguments))
    return False
