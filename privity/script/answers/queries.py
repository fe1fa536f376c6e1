"""Answers about active contracts."""

from collections.abc import Sequence

from privity.engine import values
from privity.engine.failures import ContractIdInContractKey
from privity.engine.identifiers import ContractId, Identifier
from privity.engine.runtime.data import Datum
from privity.engine.transaction import Contract
from privity.script.answers.disclosures import disclosure_text
from privity.script.session import Fields, Session, daml_list, party_set, type_id_of, type_rep


def by_template(session: Session, question: Fields) -> Datum:
    return daml_list(_entries(session, question, _active(session, question)))


def by_id(session: Session, question: Fields) -> Datum:
    template_id = type_id_of(question["tplId"])
    contract = session.ledger.active_contract(party_set(question["parties"]), question["cid"])
    if contract is None:
        return None
    # An interface has no payload, and is asked for only to be disclosed.
    is_interface = template_id.name in session.packages.module(template_id).interfaces
    if not is_interface and contract.template_id[1:] != template_id[1:]:
        return None
    payload = None if is_interface else session.any_template(template_id, contract.argument)
    return ((payload, type_rep(contract.template_id), disclosure_text(contract)),)


def newest_by_key(session: Session, question: Fields) -> Datum:
    found = _entries(session, question, _with_key(session, question, question["key"])[:1])
    return (found[0],) if found else None


def several_by_key(session: Session, question: Fields) -> Datum:
    contracts = _with_key(session, question, question["contractKey"])
    return daml_list(_entries(session, question, contracts[: question["limit"]]))


def views(session: Session, question: Fields) -> Datum:
    return daml_list(_views(session, question, None).items())


def view(session: Session, question: Fields) -> Datum:
    return _views(session, question, question["cid"]).get(question["cid"])


def _active(session: Session, question: Fields) -> Sequence[Contract]:
    template_id = type_id_of(question["tplId"])
    return session.ledger.active_contracts(party_set(question["parties"]), template_id)


def _with_key(session: Session, question: Fields, any_key: Datum) -> list[Contract]:
    """The newest first."""
    key = session.encode_key(any_key)
    if values.contract_ids(values.parse(key)):
        raise ContractIdInContractKey("Contract IDs are not supported in contract keys")
    contracts = reversed(_active(session, question))
    return [contract for contract in contracts if contract.key and contract.key.value == key]


def _entries(session: Session, question: Fields, contracts: Sequence[Contract]) -> list[Datum]:
    template_id = type_id_of(question["tplId"])
    return [(each.id, session.any_template(template_id, each.argument)) for each in contracts]


def _views(session: Session, question: Fields, only: ContractId | None) -> dict[ContractId, Datum]:
    """Each view is an Optional."""
    interface_id: Identifier = type_id_of(question["interfaceId"])
    view_type = session.packages.interface(interface_id).view
    found = session.ledger.interface_views(party_set(question["parties"]), interface_id, only)
    return {
        contract_id: None if data is None else (session.decode(view_type, data),)
        for contract_id, data in found.items()
    }
