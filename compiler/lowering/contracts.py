"""Puts templates, interfaces and exceptions together from the values that desugaring made."""

from collections.abc import Container, Iterable

from privity.compiler.desugar import ledger
from privity.compiler.diagnostics import Diagnostic, Span
from privity.compiler.lowering import terms
from privity.compiler.lowering.environment import Environment, location
from privity.compiler.lowering.primitives import archive
from privity.compiler.lowering.serializability import explain
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import BuiltinFunction
from privity.engine.lf.names import escape, unescape
from privity.engine.lf.stable import stable_id

_THIS, _SELF, _ARGUMENT, _RESULT = e.Var("this"), e.Var("self"), e.Var("arg"), e.Var("result")
_NO_PARTIES = e.Nil(t.PARTY)


class Contracts:
    """Works on a module whose data types and values are lowered."""

    def __init__(
        self, environment: Environment, module: d.Module, diagnostics: list[Diagnostic]
    ) -> None:
        self._environment, self._module, self._diagnostics = environment, module, diagnostics

    def template(self, template: ledger.Template) -> d.Template:
        own = self._own(template.name)
        self._require_serializable(t.TCon(own), f"the template `{template.name}`", template.span)
        signatories = self._call(template.signatories, _THIS)
        instances = [self._instance(instance) for instance in template.instances]
        implements = {instance.interface: instance for instance in instances}
        for declared, instance in zip(template.instances, instances, strict=True):
            self._check_required(template.name, instance.interface, implements, declared.span)
        return d.Template(
            own.name,
            _THIS.name,
            self._precondition(template),
            signatories,
            self._call(template.observers, _THIS) if template.observers else _NO_PARTIES,
            self._choices(own, signatories, template.choices),
            self._key(template, template.key) if template.key else None,
            implements,
            self._location(template.span),
        )

    def interface(self, interface: ledger.Interface) -> d.Interface:
        own, view = self._own(interface.name), self._result(interface.view)
        data = self._environment.data_type(view.id) if isinstance(view, t.TCon) else None
        if data is None or not isinstance(data.shape, d.Record):
            message = f"the `viewtype` of `{interface.name}` must be a record without parameters"
            self._diagnostics.append(Diagnostic(interface.span, message))
        else:
            self._require_serializable(view, f"the view of `{interface.name}`", interface.span)
        return d.Interface(
            own.name,
            _THIS.name,
            view,
            {escape(method): self._result(method) for method in interface.methods},
            self._choices(own, e.SignatoryInterface(own, _THIS), interface.choices),
            tuple(dict.fromkeys(map(self._converts_to, interface.requires))),
            self._location(interface.span),
        )

    def check_requirements(self, interface: ledger.Interface) -> None:
        """An interface must list all that its requirements require, and that is never itself."""
        own = self._own(interface.name)
        requires = self._interface(own).requires
        for required in requires:
            if own in self._interface(required).requires:
                message = f"`{interface.name}` and `{unescape(required.name)}` require each other"
                self._diagnostics.append(Diagnostic(interface.span, message))
            else:
                self._check_required(interface.name, required, requires, interface.span)

    def exception(self, exception: ledger.ExceptionType) -> d.ExceptionDefinition:
        own = self._own(exception.name)
        self._require_serializable(t.TCon(own), f"the exception `{exception.name}`", exception.span)
        message = e.Val(self._own(exception.message))
        return d.ExceptionDefinition(own.name, message, self._location(exception.span))

    def _own(self, name: str) -> Identifier:
        return Identifier(d.SELF, self._module.name, escape(name))

    def _location(self, span: Span) -> e.Location | None:
        return location(self._module.name, span)

    def _call(self, name: str, *arguments: e.Expr) -> e.Expr:
        return e.App(e.Val(self._own(name)), arguments)

    def _result(self, name: str, arity: int = 1) -> t.Type:
        """What the function of this name returns."""
        parameters, result = terms.split_function(self._module.values[escape(name)].type)
        return t.function(*parameters[arity:], result)

    def _converts_to(self, conversion: str) -> Identifier:
        interface = self._result(conversion)
        if not isinstance(interface, t.TCon):
            raise ValueError(f"{conversion} was lowered, but converts to no interface")
        return interface.id

    def _interface(self, identifier: Identifier) -> d.Interface:
        module = self._environment.module_of(identifier) or self._module
        return module.interfaces[identifier.name]

    def _require_serializable(self, type_: t.Type, subject: str, span: Span) -> None:
        if reasons := explain(self._environment, type_):
            message = f"{subject} is not serializable, so a ledger cannot store it"
            self._diagnostics.append(Diagnostic(span, message, tuple(reasons)))

    def _precondition(self, template: ledger.Template) -> e.Expr:
        if template.ensure is None or template.show is None:
            return terms.TRUE
        message = e.App(
            e.Builtin(BuiltinFunction.APPEND_TEXT),
            (e.TextLit("Template precondition violated: "), self._call(template.show, _THIS)),
        )
        violation = terms.throw(t.BOOL, "PreconditionFailed", message)
        return terms.choose(self._call(template.ensure, _THIS), terms.TRUE, violation)

    def _key(self, template: ledger.Template, key: ledger.Key) -> d.TemplateKey:
        if self._environment.language_version < d.LF_2_3:
            hint = f"add `--target={d.LF_2_3}` to the `build-options` of daml.yaml"
            message = f"contract keys need Daml-LF {d.LF_2_3}"
            self._diagnostics.append(Diagnostic(key.span, message, hint=hint))
        type_ = self._result(key.value)
        self._require_serializable(type_, "this key", key.span)
        if _mentions_contract_id(type_):
            message = f"the key of `{template.name}` holds a `ContractId`, which no key may"
            self._diagnostics.append(Diagnostic(template.span, message))
        return d.TemplateKey(type_, self._call(key.value, _THIS), e.Val(self._own(key.maintainers)))

    def _choices(
        self, owner: Identifier, signatories: e.Expr, choices: Iterable[ledger.Choice]
    ) -> dict[str, d.Choice]:
        archiving = d.Choice(
            "Archive",
            True,
            _SELF.name,
            _ARGUMENT.name,
            t.TCon(stable_id("DA.Internal.Template", "Archive")),
            t.UNIT,
            signatories,
            _NO_PARTIES,
            e.Pure(t.UNIT, terms.UNIT),
        )
        lowered = [archiving, *(self._choice(owner, choice) for choice in choices)]
        return {choice.name: choice for choice in lowered}

    def _choice(self, owner: Identifier, choice: ledger.Choice) -> d.Choice:
        argument = t.TCon(self._own(choice.name))
        result = t.spine(self._result(choice.body, 3))[1][0]
        self._require_serializable(argument, f"the argument of `{choice.name}`", choice.span)
        self._require_serializable(result, f"the result of `{choice.name}`", choice.result_span)
        update = self._call(choice.body, _SELF, _THIS, _ARGUMENT)
        archiving = archive(self._environment, owner, _SELF)
        if choice.consuming == "preconsuming":
            update = terms.bind(terms.IGNORED, t.UNIT, archiving, update)
        elif choice.consuming == "postconsuming":
            afterwards = terms.bind(terms.IGNORED, t.UNIT, archiving, e.Pure(result, _RESULT))
            update = terms.bind(_RESULT.name, result, update, afterwards)
        return d.Choice(
            escape(choice.name),
            choice.consuming == "consuming",
            _SELF.name,
            _ARGUMENT.name,
            argument,
            result,
            self._call(choice.controllers, _THIS, _ARGUMENT),
            self._call(choice.observers, _THIS, _ARGUMENT) if choice.observers else _NO_PARTIES,
            update,
            self._location(choice.span),
        )

    def _instance(self, instance: ledger.InterfaceInstance) -> d.InterfaceInstance:
        interface = self._converts_to(instance.conversion)
        methods = {escape(name): self._call(each, _THIS) for name, each in instance.methods.items()}
        for method in self._interface(interface).methods:
            if method not in methods:
                subject = f"this instance of `{unescape(interface.name)}`"
                message = f"{subject} does not define the method `{unescape(method)}`"
                self._diagnostics.append(Diagnostic(instance.span, message))
        view = self._call(instance.view, _THIS)
        return d.InterfaceInstance(interface, methods, view, self._location(instance.span))

    def _check_required(
        self,
        name: str,
        interface: Identifier,
        present: Container[Identifier],
        span: Span,
    ) -> None:
        for required in self._interface(interface).requires:
            if required not in present:
                needs = f"`{unescape(interface.name)}` requires `{unescape(required.name)}`"
                self._diagnostics.append(Diagnostic(span, f"{needs}, so `{name}` needs it too"))


def _mentions_contract_id(type_: t.Type) -> bool:
    """The ledger refuses the ids that a data type hides, when it meets them."""
    head, arguments = t.spine(type_)
    return head == t.CONTRACT_ID or any(map(_mentions_contract_id, arguments))
