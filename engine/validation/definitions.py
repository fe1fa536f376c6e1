"""The rules for each sort of definition."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.validation.context import Context
from privity.engine.validation.errors import Invalid
from privity.engine.validation.serializability import check_serializable, check_serializable_data


@contextmanager
def _part(name: str) -> Iterator[None]:
    try:
        yield
    except Invalid as fault:
        fault.args = (f"in {name}: {fault}",)
        raise


def check_synonym(context: Context, identifier: Identifier, _: d.TypeSynonym) -> None:
    context.kinding.synonym(identifier)


def check_data_type(context: Context, identifier: Identifier, definition: d.DataType) -> None:
    context.kinding.members(identifier)
    if definition.params and isinstance(definition.shape, d.Enumeration | d.InterfaceType):
        raise Invalid("an enum or an interface cannot have type parameters")
    if isinstance(definition.shape, d.InterfaceType):
        context.interface(identifier)
    if definition.serializable:
        check_serializable_data(context.kinding, definition)


def check_value(context: Context, _: Identifier, definition: d.ValueDefinition) -> None:
    context.check(definition.expr, context.type(definition.type))


def check_exception(
    context: Context, identifier: Identifier, definition: d.ExceptionDefinition
) -> None:
    _check_plain_record(context, t.TCon(identifier), "an exception")
    if identifier.name in context.kinding.packages.module(identifier).templates:
        raise Invalid("a record cannot be both a template and an exception")
    types = context.types
    context.check(definition.message, types.function(types.data(identifier), types.builtin(t.TEXT)))


def check_template(context: Context, identifier: Identifier, template: d.Template) -> None:
    _check_plain_record(context, t.TCon(identifier), "a template")
    if template.key:
        with _part("the key's maintainers"):
            maintainers = context.types.function(context.type(template.key.type), context.parties())
            context.check(template.key.maintainers, maintainers)
    context.bind(template.param, context.types.data(identifier))
    with _part("the precondition"):
        context.check(template.precondition, context.types.builtin(t.BOOL))
    with _part("the signatories"):
        context.check(template.signatories, context.parties())
    with _part("the observers"):
        context.check(template.observers, context.parties())
    if template.key:
        with _part("the key"):
            context.check(template.key.body, context.type(template.key.type))
            check_serializable(context.kinding, template.key.type, "its type")
    _check_choices(context, identifier, template.choices)
    for instance in template.implements.values():
        with _part(f"the instance of {instance.interface}"):
            _check_instance(context, template, instance)


def check_interface(context: Context, identifier: Identifier, interface: d.Interface) -> None:
    if not isinstance(context.kinding.data_type(identifier).shape, d.InterfaceType):
        raise Invalid("its data type is not that of an interface")
    requires = set(interface.requires)
    if len(requires) < len(interface.requires):
        raise Invalid("it requires an interface twice")
    if identifier in requires:
        raise Invalid("it requires itself")
    for required in interface.requires:
        for indirect in context.interface(required).requires:
            context.types.spend()
            if indirect not in requires:
                raise Invalid(f"it requires {required}, and so must also require {indirect}")
    for name, type_ in interface.methods.items():
        with _part(f"the method {name}"):
            context.type(type_)
    _check_plain_record(context, interface.view, "a view")
    context.bind(interface.param, context.types.data(identifier))
    _check_choices(context, identifier, interface.choices)


def _check_plain_record(context: Context, type_: t.Type, role: str) -> None:
    definition = context.kinding.data_type(type_.id) if isinstance(type_, t.TCon) else None
    if definition is None or definition.params or not isinstance(definition.shape, d.Record):
        raise Invalid(f"{role} must be a record without type parameters")
    if not definition.serializable:
        raise Invalid(f"{role} must be serializable, and {definition.name} is not")


def _check_choices(context: Context, owner: Identifier, choices: Mapping[str, d.Choice]) -> None:
    for choice in choices.values():
        with _part(f"the choice {choice.name}"):
            argument = (choice.arg_name, context.type(choice.arg_type))
            update = context.types.builtin(t.UPDATE, context.type(choice.return_type))
            check_serializable(context.kinding, choice.arg_type, "its argument")
            check_serializable(context.kinding, choice.return_type, "its result")
            context.check_under([argument], choice.controllers, context.parties())
            context.check_under([argument], choice.observers, context.parties())
            contract_id = (choice.self_name, context.contract_id(owner))
            context.check_under([contract_id, argument], choice.update, update)


def _check_instance(context: Context, template: d.Template, instance: d.InterfaceInstance) -> None:
    interface = context.interface(instance.interface)
    context.types.spend(len(interface.requires))
    for required in interface.requires:
        if required not in template.implements:
            raise Invalid(f"the template must also implement {required}")
    if differing := interface.methods.keys() ^ instance.methods.keys():
        name = min(differing)
        raise Invalid(
            f"the method {name} is {'missing' if name in interface.methods else 'unknown'}"
        )
    for name, body in instance.methods.items():
        with _part(f"the method {name}"):
            context.check(body, context.type(interface.methods[name]))
    with _part("the view"):
        context.check(instance.view, context.type(interface.view))
