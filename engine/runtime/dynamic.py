"""Values that carry their type: Any, exceptions and interfaces."""

from functools import cache
from typing import NoReturn

from privity.engine import failures, values
from privity.engine.identifiers import ContractId, Identifier
from privity.engine.lf import types as t
from privity.engine.lf.stable import stable_id
from privity.engine.runtime.conversion import Mismatch
from privity.engine.runtime.data import AnyValue, Datum, Thrown, TypeRep
from privity.engine.runtime.run import Operation, Run


def to_any(run: Run, representation: TypeRep, value: Datum) -> AnyValue:
    return AnyValue(representation, value)


def from_any(run: Run, representation: TypeRep, value: AnyValue) -> Datum:
    run.charge(len(representation.key) // 16)
    return (value.value,) if value.representation.key == representation.key else None


def throw(run: Run, representation: TypeRep, value: Datum) -> NoReturn:
    raise Thrown(AnyValue(representation, value))


def arithmetic_error(builtin: str, *arguments: object) -> Thrown:
    shown = " ".join(map(str, arguments))
    message = f"ArithmeticError while evaluating ({builtin} {shown})."
    return Thrown(AnyValue(_arithmetic_error_type(), (message,)))


def exception_message(run: Run, exception: AnyValue) -> Operation[Datum]:
    # Builtins throw this one whether or not its package is there.
    if exception.representation.key == _arithmetic_error_type().key:
        return exception.value[0]
    return (yield run.program.exception_message(exception.type_id), exception.value)


def fail_unhandled(run: Run, thrown: Thrown) -> Operation[NoReturn]:
    """Turn an exception that may not, or did not, reach a handler into a failure."""
    try:
        message = yield from exception_message(run, thrown.exception)
    except Thrown as second:
        _, module, name = second.exception.type_id
        message = f"<Failed to calculate message as {module}:{name} was thrown during conversion>"
    raise failures.UnhandledException(thrown.exception.type_id, message, thrown.exception)


def method(run: Run, interface_id: Identifier, name: str, value: AnyValue) -> Datum:
    return run.program.template(value.type_id).method(interface_id, name)


def view(run: Run, interface_id: Identifier, value: AnyValue) -> Operation[Datum]:
    result = yield run.program.template(value.type_id).view(interface_id), value.value
    # Whatever a choice sees, a client must be able to receive.
    run.program.interface(interface_id).view.to_ledger(run, result)
    return result


def signatories(run: Run, value: AnyValue) -> Datum:
    return run.program.template(value.type_id).signatories


def observers(run: Run, value: AnyValue) -> Datum:
    return run.program.template(value.type_id).observers


def from_interface(run: Run, template_id: Identifier, value: AnyValue) -> Datum:
    """Another version of the template is converted to the one that is asked for."""
    if value.type_id == template_id:
        return (value.value,)
    if value.type_id[1:] != template_id[1:]:
        return None
    source, target = run.program.template(value.type_id), run.program.template(template_id)
    if source.package_name != target.package_name:
        return None
    argument = source.payload.to_ledger(run, value.value)
    try:
        return (target.payload.from_ledger(argument),)
    except Mismatch as mismatch:
        raise failures.UpgradeTranslationFailed(
            None, source.id, target.id, values.encode(argument), str(mismatch)
        ) from None


def unsafe_from_interface(
    run: Run, template_id: Identifier, contract_id: ContractId, value: AnyValue
) -> Datum:
    if value.type_id != template_id:
        raise failures.WronglyTypedContract(contract_id, template_id, value.type_id)
    return value.value


def from_required(run: Run, requiring: Identifier, value: AnyValue) -> Datum:
    return (value,) if run.program.template(value.type_id).implements(requiring) else None


def unsafe_from_required(
    run: Run, required: Identifier, requiring: Identifier, contract_id: ContractId, value: AnyValue
) -> AnyValue:
    if from_required(run, requiring, value) is None:
        raise failures.ContractDoesNotImplementRequiringInterface(
            contract_id, value.type_id, required, requiring
        )
    return value


@cache
def _arithmetic_error_type() -> TypeRep:
    return TypeRep(t.TCon(stable_id("DA.Exception.ArithmeticError", "ArithmeticError")))
