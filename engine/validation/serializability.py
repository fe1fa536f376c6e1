"""Which types may reach the ledger: those whose values are plain data."""

from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.validation.errors import Invalid
from privity.engine.validation.kinding import Kinding, members_of

_PLAIN = {t.UNIT, t.BOOL, t.INT64, t.TEXT, t.TIMESTAMP, t.DATE, t.PARTY, t.ANY_EXCEPTION}
_CONTAINERS = {t.LIST: 1, t.OPTIONAL: 1, t.TEXTMAP: 1, t.GENMAP: 2}
_DESCRIPTIONS = {
    t.TNat: "a number",
    t.TSyn: "a type synonym",
    t.TForall: "a forall",
    t.TStruct: "a struct",
}


def check_serializable_data(kinding: Kinding, definition: d.DataType) -> None:
    members = members_of(definition.shape)
    if not members and not isinstance(definition.shape, d.Record):
        raise Invalid("it is marked serializable, but is an interface or has no constructors")
    for name, kind in definition.params:
        if kind != t.STAR:
            raise Invalid(f"it is marked serializable, but its parameter {name} is not of kind *")
    for name, type_ in members:
        check_serializable(kinding, type_, f"the type of {name}")


def check_serializable(kinding: Kinding, type_: t.Type, role: str) -> None:
    """`type_` is known to be well kinded, and any variable in it to be of kind *."""
    pending = [type_]
    while pending:
        head, args = t.spine(pending.pop())
        kinding.types.spend(1 + len(args))
        if isinstance(head, t.TBuiltin) and _needs_no_more(head, args):
            continue
        obstacle = _obstacle(kinding, head, len(args))
        if obstacle:
            raise Invalid(f"{role} is not serializable: it holds {obstacle}")
        pending += args


def _needs_no_more(head: t.TBuiltin, args: list[t.Type]) -> bool:
    if head == t.NUMERIC:
        return bool(args) and isinstance(args[0], t.TNat)
    return head in _PLAIN or (head == t.CONTRACT_ID and bool(args))


def _obstacle(kinding: Kinding, head: t.Type, arguments: int) -> str | None:
    match head:
        case t.TVar():
            return None
        case t.TCon(identifier):
            return None if kinding.data_type(identifier).serializable else str(identifier)
        case t.TBuiltin(name):
            if _CONTAINERS.get(head) == arguments:
                return None
            return "a function" if head == t.ARROW else name
    return _DESCRIPTIONS[type(head)]
