"""What a proof says, as plain data. A verifier has no packages, so fields have no labels."""

from datetime import date, timedelta
from typing import Any

from privity.audit.description import type_name
from privity.audit.proofs import Proven
from privity.engine import values
from privity.engine.commands import (
    ActionCommand,
    CreateCommand,
    ExerciseByKeyCommand,
    ExerciseCommand,
    FetchCommand,
)
from privity.engine.json_values import format_timestamp


def command_summary(command: ActionCommand) -> str:
    type_id = (
        command.type_id
        if isinstance(command, ExerciseCommand | FetchCommand)
        else command.template_id
    )
    if isinstance(command, ExerciseCommand | ExerciseByKeyCommand):
        return f"Exercise {type_name(type_id)}.{command.choice}"
    return f"{'Create' if isinstance(command, CreateCommand) else 'Fetch'} {type_name(type_id)}"


def statement(proven: Proven) -> dict[str, Any]:
    body = proven.body
    command = {name: getattr(body.command, name) for name in body.command.__struct_fields__}
    return {
        "approved_update": proven.update_id,
        "record_time": format_timestamp(proven.record_time_us),
        "ledger_time": format_timestamp(proven.context.ledger_time_us),
        "view": proven.view_hash,
        "is_root_view": proven.is_root_view,
        "rolled_back": bool(body.scope),
        "nodes": proven.roster.nodes,
        "action": command_summary(body.command),
        "authorized_by": body.authority,
        **{name: _field(content) for name, content in command.items()},
        "input_contracts": [
            {
                "contract_id": contract.id,
                "template_id": str(contract.template_id),
                "signatories": contract.signatories,
                "observers": contract.observers,
                "argument": _field(contract.argument),
            }
            for contract in body.inputs
        ],
        "hidden_subviews": proven.subview_count,
    }


def _field(content: object) -> Any:
    if isinstance(content, bytes):
        return _plain(values.decode(content))
    return str(content) if isinstance(content, tuple) else content


def _plain(value: Any) -> Any:
    if type(value) is not list:
        return value
    kind, *parts = value
    if kind == values.VARIANT:
        return {"tag": parts[0], "value": _plain(parts[1])}
    if kind == values.TIMESTAMP:
        return format_timestamp(parts[0])
    if kind == values.DATE:
        return str(date(1970, 1, 1) + timedelta(parts[0]))
    if kind in (values.TEXT_MAP, values.GEN_MAP):
        return [
            [_plain(key), _plain(item)] for key, item in zip(parts[::2], parts[1::2], strict=True)
        ]
    if kind in (values.RECORD, values.LIST, values.UNIT):
        return [_plain(part) for part in parts]
    return _plain(parts[0])
