"""Choices, of templates and of interfaces."""

from privity.compiler.desugar import ledger
from privity.compiler.desugar.declarations import Declarations, parties
from privity.compiler.desugar.writer import library
from privity.compiler.syntax import tree

ARCHIVE = library("DA.Internal.Template", "Archive")
_CONTRACT_ID = library("DA.Internal.LF", "ContractId")
_UPDATE = library("DA.Internal.LF", "Update")


def desugar_choices(
    owner: Declarations, choices: list[tree.Choice], key_type: tree.Type | None = None
) -> list[ledger.Choice]:
    """Expand the given choices. Of `Archive`, which every contract has, lowering does the rest."""
    _add_instances(owner, owner.type(ARCHIVE), tree.TupleType(owner.span, []), key_type)
    expanded = []
    for choice in choices:
        if choice.name.text == ARCHIVE.text:
            owner.error(
                choice.name.span,
                "every template and interface already has a choice named `Archive`",
                hint="give this choice another name",
            )
            continue
        expanded.append(_desugar_choice(owner, choice, key_type))
    return expanded


def _desugar_choice(
    owner: Declarations, choice: tree.Choice, key_type: tree.Type | None
) -> ledger.Choice:
    name = choice.name.text
    argument = owner.type(owner.sibling(name))
    owner.record(choice.name, choice.fields)
    _add_instances(owner, argument, choice.result, key_type)
    if choice.authorizers is not None:
        owner.error(choice.span, "`authority` needs the development version of Daml-LF")
    if not choice.controllers:
        owner.error(choice.name.span, f"the choice `{name}` has no `controller`")

    def taking_argument(value: tree.Expression) -> tree.Expression:
        # A lambda of its own lets the argument's fields shadow the contract's.
        opened = owner.opened("arg", owner.sibling(name))
        return owner.with_lets(tree.Lambda(value.span, [opened], value))

    def party_function(role: str, expressions: list[tree.Expression]) -> str:
        type_ = owner.function_type(owner.own_type, argument, owner.party_list)
        value = parties(expressions) if expressions else tree.List(choice.span, [])
        return owner.define(f"{role}${name}", type_, [owner.this], taking_argument(value))

    body_type = owner.function_type(
        owner.type(_CONTRACT_ID, owner.own_type),
        owner.own_type,
        argument,
        owner.type(_UPDATE, choice.result),
    )
    body = tree.Lambda(choice.body.span, [owner.this], taking_argument(choice.body))
    return ledger.Choice(
        name,
        choice.name.span,
        choice.result.span,
        choice.consuming,
        controllers=party_function("controllers", choice.controllers),
        observers=party_function("observers", choice.observers) if choice.observers else None,
        body=owner.define(f"choice${name}", body_type, [owner.binder("self")], body),
    )


def _add_instances(
    owner: Declarations, argument: tree.Type, result: tree.Type, key_type: tree.Type | None
) -> None:
    add, primitive = owner.add_template_instance, owner.primitive
    add("HasExercise", argument, result, exercise=primitive("exercise"))
    add("HasToAnyChoice", argument, result, _toAnyChoice=primitive("proxy_to_any"))
    add("HasFromAnyChoice", argument, result, _fromAnyChoice=primitive("proxy_from_any"))
    if key_type is not None:
        by_key = primitive("exercise_by_key")
        add("HasExerciseByKey", key_type, argument, result, _exerciseByKey=by_key)
