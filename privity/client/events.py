"""The API's events, as the client's contracts and trees."""

from typing import Any

from privity.client.model import Archived, Contract, Event, Exercised, Transaction
from privity.client.types import PACKAGES, SHAPES, choice_owner, key_shape
from privity.client.values import time_of, to_python
from privity.engine.identifiers import Identifier
from privity.engine.lf.types import TCon
from privity.engine.shapes import Shape
from privity.participant.api.schema import events as e
from privity.participant.api.schema.fields import DamlValue


def transaction_of(given: e.Transaction) -> Transaction:
    roots: list[Event] = []
    # The exercises that enclose the next event: each one's last node id, and its children.
    enclosing: list[tuple[int, list[Event]]] = []
    for wrapped in given.events:
        event = wrapped.event
        while enclosing and enclosing[-1][0] < event.node_id:
            enclosing.pop()
        siblings = enclosing[-1][1] if enclosing else roots
        if isinstance(event, e.CreatedEvent):
            siblings.append(contract_of(event))
        elif isinstance(event, e.ArchivedEvent):
            siblings.append(_archived(event))
        else:
            siblings.append(exercised := _exercised(event))
            enclosing.append((event.last_descendant_node_id, exercised.children))
    return Transaction(
        update_id=given.update_id,
        offset=given.offset,
        command_id=given.command_id,
        workflow_id=given.workflow_id,
        effective_at=time_of(given.effective_at),
        record_time=time_of(given.record_time),
        events=roots,
    )


def contract_of(event: e.CreatedEvent) -> Contract:
    package_id = event.representative_package_id or event.template_id.package_id
    template_id = event.template_id._replace(package_id=package_id)
    has_key = event.contract_key and PACKAGES.template(template_id).key
    return Contract(
        id=event.contract_id,
        template=_name(template_id, event.package_name),
        package_id=event.template_id.package_id,
        payload=_read(event.create_arguments, SHAPES.of(TCon(template_id))),
        key=_read(event.contract_key, key_shape(template_id)) if has_key else None,
        signatories=list(event.signatories),
        observers=list(event.observers),
        created_at=time_of(event.created_at),
        views={
            _name(view.interface_id): _read(
                view.view_value, SHAPES.of(PACKAGES.interface(view.interface_id).view)
            )
            for view in event.interface_views
            if not view.view_status or not view.view_status.code
        },
        witnesses=list(event.witness_parties),
        offset=event.offset,
        blob=event.created_event_blob,
    )


def _archived(event: e.ArchivedEvent) -> Archived:
    template = _name(event.template_id, event.package_name)
    return Archived(
        contract_id=event.contract_id, template=template, witnesses=event.witness_parties
    )


def _exercised(event: e.ExercisedEvent) -> Exercised:
    _, choice = choice_owner(event.interface_id or event.template_id, event.choice)
    return Exercised(
        contract_id=event.contract_id,
        template=_name(event.template_id, event.package_name),
        interface=event.interface_id and _name(event.interface_id),
        choice=event.choice,
        argument=_read(event.choice_argument, SHAPES.of(choice.arg_type)),
        result=_read(event.exercise_result, SHAPES.of(choice.return_type)),
        consuming=event.consuming,
        actors=list(event.acting_parties),
        witnesses=list(event.witness_parties),
        children=[],
    )


def _read(value: DamlValue | None, shape: Shape) -> Any:
    return value and to_python(shape, value(shape))


def _name(type_id: Identifier, package_name: str = "") -> str:
    return (
        f"#{package_name or PACKAGES.get(type_id.package_id).name}:{type_id.module}:{type_id.name}"
    )
