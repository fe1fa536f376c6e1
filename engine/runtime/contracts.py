"""Runs a template's own checks on a contract: when it is created, and when it is first used."""

from typing import TYPE_CHECKING, Final, TypeAlias

from msgspec.structs import replace

from privity.engine import failures, values
from privity.engine.contract_ids import key_digest
from privity.engine.identifiers import ContractId, Identifier, Party
from privity.engine.runtime.conversion import Mismatch
from privity.engine.runtime.data import Datum, Thrown, list_items
from privity.engine.runtime.dynamic import fail_unhandled
from privity.engine.runtime.run import Operation, Run
from privity.engine.transaction import Contract, ContractKey

if TYPE_CHECKING:
    from privity.engine.runtime.program import Template

_STEPS_PER_PARTY: Final = 4

# A contract's signatories, observers and key.
Metadata: TypeAlias = tuple[tuple[Party, ...], tuple[Party, ...], ContractKey | None]
# An active contract, the version of its template that is to run, and the payload as that sees it.
Loaded: TypeAlias = tuple[Contract, "Template", Datum]


def parties(run: Run, cells: Datum) -> tuple[Party, ...]:
    if cells is None:
        return ()
    if cells[1] is None:
        run.charge(_STEPS_PER_PARTY)
        return (cells[0],)
    items = list_items(cells)
    run.charge(_STEPS_PER_PARTY * len(items))
    return tuple(sorted(set(items)))


def metadata(run: Run, template: "Template", payload: Datum) -> Operation[Metadata]:
    if not (yield template.precondition, payload):
        raise failures.TemplatePreconditionViolated(
            f"the precondition of template {template.id} does not hold"
        )
    signatories = parties(run, (yield template.signatories, payload))
    observers = parties(run, (yield template.observers, payload))
    key = None
    if template.has_key:
        key = yield from contract_key(run, template, (yield template.key.of_contract, payload))
    if not set(signatories).isdisjoint(observers):
        observers = tuple(sorted(set(observers).difference(signatories)))
    return signatories, observers, key


def contract_key(run: Run, template: "Template", key: Datum) -> Operation[ContractKey]:
    maintainers = parties(run, (yield template.key.maintainers, key))
    value = template.key.codec.to_ledger(run, key)
    if values.contract_ids(value):
        raise failures.ContractIdInContractKey(
            f"Contract IDs are not supported in contract keys, and a key of {template.id} holds one"
        )
    encoded = values.encode_checked(value)
    digest = key_digest(template.package_name, template.id, encoded)
    return ContractKey(encoded, maintainers, digest)


def load(run: Run, template_id: Identifier, contract_id: ContractId) -> Operation[Loaded]:
    contract = run.transaction.active_contract(contract_id)
    if contract.template_id != template_id and contract.template_id[1:] != template_id[1:]:
        raise failures.WronglyTypedContract(contract_id, template_id, contract.template_id)
    template = run.program.template(template_id)
    payload = run.transaction.payloads.get((contract_id, template_id))
    if payload is None:
        payload = read_payload(contract, template)
        try:
            found = yield from metadata(run, template, payload)
        except Thrown as thrown:
            # A handler would learn of a contract that no action has been authorized to read.
            yield from fail_unhandled(run, thrown)
        _check_unchanged(contract, template, found)
        run.transaction.payloads[contract_id, template_id] = payload
    return contract, template, payload


def load_by_interface(
    run: Run, interface_id: Identifier, contract_id: ContractId
) -> Operation[Loaded]:
    contract = run.transaction.active_contract(contract_id)
    package_id = run.transaction.inputs.preferred_package(contract.package_name)
    if package_id is None:
        raise failures.UnresolvedPackageName(contract.package_name)
    template = implementation(run, contract, interface_id, package_id)
    return (yield from load(run, template.id, contract_id))


def implementation(
    run: Run, contract: Contract, interface_id: Identifier, package_id: str
) -> "Template":
    """The contract's template in the given package, which must implement the interface."""
    template_id = Identifier(package_id, *contract.template_id[1:])
    definition = run.program.module(template_id).templates.get(template_id.name)
    if definition is None or interface_id not in definition.implements:
        raise failures.ContractDoesNotImplementInterface(contract.id, template_id, interface_id)
    return run.program.template(template_id)


def read_payload(contract: Contract, template: "Template") -> Datum:
    try:
        return template.payload.from_ledger(values.parse(contract.argument))
    except (Mismatch, values.MalformedValue) as error:
        raise failures.UpgradeTranslationFailed(
            contract.id, contract.template_id, template.id, contract.argument, error.args[0]
        ) from None


def _check_unchanged(contract: Contract, template: "Template", found: Metadata) -> None:
    stored = (contract.signatories, contract.observers, contract.key)
    if found != stored or template.package_name != contract.package_name:
        signatories, observers, key = found
        recomputed = replace(
            contract,
            template_id=template.id,
            package_name=template.package_name,
            signatories=signatories,
            observers=observers,
            key=key,
        )
        raise failures.UpgradeValidationFailed(contract, recomputed)
