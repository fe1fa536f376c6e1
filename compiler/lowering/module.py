"""Lowers one checked module to Daml-LF."""

from collections.abc import Sequence
from functools import partial

from privity.compiler.desugar.ledger import LedgerDeclarations
from privity.compiler.desugar.writer import PRIMITIVE
from privity.compiler.diagnostics import Diagnostic, Span
from privity.compiler.exports import Exports
from privity.compiler.lowering.builtin_types import BUILTIN_TYPES
from privity.compiler.lowering.contracts import Contracts
from privity.compiler.lowering.data import define_data_type
from privity.compiler.lowering.dictionaries import define_class
from privity.compiler.lowering.environment import Environment, escape_dotted, is_stable, location
from privity.compiler.lowering.expressions import ExpressionLowering
from privity.compiler.lowering.instances import SplitInstance
from privity.compiler.lowering.metadata import describe_module
from privity.compiler.lowering.restrictions import check_declarations
from privity.compiler.lowering.serializability import explain, infer_serializability
from privity.compiler.lowering.synonyms import define_synonym
from privity.compiler.lowering.value_cycles import find_value_cycle
from privity.compiler.names import Name
from privity.compiler.typed import core
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.names import escape


def lower_module(
    environment: Environment,
    module: core.Module,
    ledger: LedgerDeclarations,
    exports: Exports,
    imports: Sequence[tuple[str, str]],
    diagnostics: list[Diagnostic],
) -> d.Module:
    """Lower a module whose imports are lowered, and add it to `environment.modules`.

    `imports` has the package key and the name of each module that it imports itself.
    """
    diagnostics += check_declarations(module.types, ledger.spans)
    lowering = _ModuleLowering(environment, module, ledger, diagnostics)
    lowering.define_types()
    lowering.define_values()
    lowering.define_contracts()
    described = describe_module(environment, module.types, exports, imports)
    lowering.values.update((value.name, value) for value in described)
    return lowering.result


class _ModuleLowering:
    """The result is in the environment from the start, and fills up as its parts are lowered."""

    def __init__(
        self,
        environment: Environment,
        module: core.Module,
        ledger: LedgerDeclarations,
        diagnostics: list[Diagnostic],
    ) -> None:
        self._environment, self._module = environment, module
        self._ledger, self._diagnostics = ledger, diagnostics
        self._name = escape_dotted(module.types.module)
        self._synonyms: dict[str, d.TypeSynonym] = {}
        self._data_types: dict[str, d.DataType] = {}
        self.values: dict[str, d.ValueDefinition] = {}
        self._templates: dict[str, d.Template] = {}
        self._interfaces: dict[str, d.Interface] = {}
        self._exceptions: dict[str, d.ExceptionDefinition] = {}
        self.result = environment.modules[self._name] = d.Module(
            self._name,
            self._synonyms,
            self._data_types,
            self.values,
            self._templates,
            self._interfaces,
            self._exceptions,
        )

    def define_types(self) -> None:
        environment, declared = self._environment, self._module.types
        for name in declared.classes:
            # Types tell a class from a data type by its synonym, and may come before it.
            self._synonyms[escape(name)] = d.TypeSynonym(escape(name), (), t.UNIT)
        for name, class_ in declared.classes.items():
            self._synonyms[escape(name)] = define_class(environment, class_)
        for synonym in declared.synonyms.values():
            lowered = define_synonym(environment, synonym)
            # A synonym for unit would read as a class with no methods, so it stays behind.
            if lowered.type != t.UNIT:
                self._synonyms[lowered.name] = lowered
        interfaces = {interface.name for interface in self._ledger.interfaces}
        for name, data in declared.data_types.items():
            if name in interfaces:
                self._data_types[escape(name)] = d.DataType(
                    escape(name), (), d.InterfaceType(), False
                )
            elif data.name not in BUILTIN_TYPES and not is_stable(data.name):
                self._data_types.update(
                    (each.name, each) for each in define_data_type(environment, data)
                )
        if not environment.utility:
            self._mark_serializable()

    def _mark_serializable(self) -> None:
        claims = self._ledger.serializable
        allowed = None if claims is None else set(map(escape, claims))
        infer_serializability(self._environment, self._data_types, allowed)
        for name, span in (claims or {}).items():
            own = t.TCon(Identifier(d.SELF, self._name, escape(name)))
            if (
                span
                and own.id.name in self._data_types
                and (reasons := explain(self._environment, own))
            ):
                message = f"`{name}` cannot be `Serializable`"
                self._diagnostics.append(Diagnostic(span, message, tuple(reasons)))

    def define_values(self) -> None:
        declared = self._module.types
        instance_names = {instance.name.text for instance in declared.instances}
        instances, others = [], []
        for definition in self._module.definitions:
            if definition.name in instance_names:
                new_lowering = partial(self._lowering, definition.span)
                instances.append(
                    SplitInstance(self._environment, self._name, definition, new_lowering)
                )
                self._define(definition, instances[-1].dictionary())
            elif Name(declared.package, declared.module, definition.name) != PRIMITIVE:
                others.append(definition)
        for instance in instances:
            self.values.update((method.name, method) for method in instance.methods())
        for definition in others:
            self._define(definition, self._lowering(definition.span).lower(definition.value, {}))
        self._refuse_value_cycle(others)

    def _refuse_value_cycle(self, definitions: Sequence[core.Definition]) -> None:
        by_name = {escape(each.name): each for each in definitions}
        values = {name: self.values[name].expr for name in by_name}
        if cycle := [by_name[name] for name in find_value_cycle(self._name, values)]:
            message = f"`{cycle[0].name}` needs its own value, so it can never be computed"
            note = " needs ".join(f"`{each.name}`" for each in cycle)
            hint = "Daml is strict: only a function can be recursive"
            self._diagnostics.append(Diagnostic(cycle[0].span, message, (note,), hint))

    def define_contracts(self) -> None:
        contracts, ledger = (
            Contracts(self._environment, self.result, self._diagnostics),
            self._ledger,
        )
        for interface in ledger.interfaces:
            self._interfaces[escape(interface.name)] = contracts.interface(interface)
        for interface in ledger.interfaces:
            contracts.check_requirements(interface)
        for template in ledger.templates:
            self._templates[escape(template.name)] = contracts.template(template)
        for exception in ledger.exceptions:
            self._exceptions[escape(exception.name)] = contracts.exception(exception)

    def _lowering(self, span: Span) -> ExpressionLowering:
        return ExpressionLowering(
            self._environment, self._module.types.module, span, self._diagnostics
        )

    def _define(self, definition: core.Definition, value: e.Expr) -> None:
        name, type_ = escape(definition.name), self._environment.type(definition.type)
        self.values[name] = d.ValueDefinition(
            name, type_, value, location(self._name, definition.span)
        )
