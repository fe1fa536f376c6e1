"""A refused submission as the script library's SubmitError.

It works from the error's code and resources, so an error from a running ledger does as well.
"""

from base64 import b64decode
from collections.abc import Callable, Mapping
from typing import Final, TypeAlias

from privity.engine import values
from privity.engine.failures import DamlFailure, UnhandledException
from privity.engine.identifiers import Identifier
from privity.engine.lf import types as t
from privity.engine.lf.stable import stable_id
from privity.engine.runtime.data import UNIT, Datum
from privity.errors import LedgerError, PrivityError
from privity.script.errors import MissingContract
from privity.script.rendering import timestamp
from privity.script.session import Session, any_contract_id, daml_list, optional, type_rep

# A constructor's name, and then its fields.
_Built: TypeAlias = tuple[Datum, ...]
_ABSENT: Final = "NULL"
_CANTON_DETAILS_LIMIT: Final = 6 * 1024  # Beyond this, Canton drops an error's resources.
_ADDED_BY_NODES: Final = ("error_id", "exercise_trace", "category", "definite_answer")


def submit_error(session: Session, error: LedgerError) -> Datum:
    build = _BUILDERS.get(error.code, _unknown)
    try:
        constructor, *fields = build(session, error, *(name for _, name in error.resources))
        size = sum(len(name) for _, name in error.resources)
        if size > _CANTON_DETAILS_LIMIT and not session.explains_absence:
            constructor, fields = "TruncatedError", [constructor, _text(error)]
        return session.library.variant("SubmitError", constructor, tuple(fields))
    except (PrivityError, TypeError):
        # This library is older than the error, or the error names what the DAR does not have.
        return session.library.variant("SubmitError", "UnknownError", (_text(error),))


def failure_status(session: Session, failure: DamlFailure) -> Datum:
    pairs = [text for pair in failure.details.items() for text in pair]
    details = session.engine.from_ledger(t.TApp(t.TEXTMAP, t.TEXT), [values.TEXT_MAP, *pairs])
    return failure.error_id, failure.category.value, failure.message, details


def _text(error: LedgerError) -> str:
    return f"{error.code}: {error.cause}"


def _identifier(text: str) -> Identifier:
    return Identifier(*text.split(":", 2))


def _unknown(session: Session, error: LedgerError, *_: str) -> _Built:
    return "UnknownError", _text(error)


def _plain(constructor: str) -> Callable[..., _Built]:
    return lambda *_: (constructor,)


def _with_cause(constructor: str) -> Callable[..., _Built]:
    return lambda _, error, *__: (constructor, error.cause)


def _with_name(constructor: str) -> Callable[..., _Built]:
    return lambda _, __, name: (constructor, name)


def _with_key(constructor: str) -> Callable[..., _Built]:
    def build(session: Session, _: LedgerError, template: str, key: str, __: str) -> _Built:
        return constructor, session.any_key(_identifier(template), b64decode(key))

    return build


def _failure(session: Session, error: LedgerError) -> _Built:
    if isinstance(error, UnhandledException) and not session.library.defines("FailWithStatus"):
        return "UnhandledException", (error.exception,)
    if isinstance(error, DamlFailure):
        return "FailureStatusError", failure_status(session, error)
    error_id = error.metadata.get("error_id", "")
    details = {name: text for name, text in error.metadata.items() if name not in _ADDED_BY_NODES}
    message = error.cause.partition("): ")[2]
    return _failure(session, DamlFailure(error_id, error.category, message, details))


def _not_found(session: Session, error: LedgerError, contract_id: str) -> _Built:
    reason = _absence(session, error) if isinstance(error, MissingContract) else None
    return _missing(session, contract_id, reason)


def _not_active(session: Session, _: LedgerError, template: str, contract_id: str) -> _Built:
    contract = any_contract_id(_identifier(template), contract_id)
    return _missing(session, contract_id, ("NotActive", (contract,)))


def _missing(session: Session, contract_id: str, reason: tuple[str, Datum] | None) -> _Built:
    info = None
    if reason and session.explains_absence:
        info = (session.library.variant("ContractNotFoundAdditionalInfo", *reason),)
    return "ContractNotFound", (contract_id, None), info


def _absence(session: Session, error: MissingContract) -> tuple[str, Datum]:
    if error.absence is None:
        return "NotFound", UNIT
    kind, contract, act_as, read_as = error.absence
    details = {
        "NotActive": [],
        "NotEffective": [timestamp(contract.created_at_us)],
        "NotVisible": [
            daml_list(sorted(each)) for each in (act_as, read_as, contract.stakeholders)
        ],
    }
    return kind, (any_contract_id(contract.template_id, contract.id), *details[kind])


def _no_maintainers(session: Session, _: LedgerError, template: str, argument: str) -> _Built:
    payload = session.any_template(_identifier(template), b64decode(argument))
    return "CreateEmptyContractKeyMaintainers", payload


def _wrongly_typed(_: Session, __: LedgerError, contract_id: str, *templates: str) -> _Built:
    expected, actual = map(_identifier, templates)
    contract = any_contract_id(actual, contract_id)
    return "WronglyTypedContract", contract, type_rep(expected), type_rep(actual)


def _not_implemented(_: Session, __: LedgerError, contract_id: str, *types: str) -> _Built:
    type_ids = list(map(_identifier, types))
    which = "Interface" if len(type_ids[1:]) == 1 else "RequiringInterface"
    contract = any_contract_id(type_ids[0], contract_id)
    return f"ContractDoesNotImplement{which}", contract, *map(type_rep, type_ids)


def _locked(session: Session, error: LedgerError, *contract_ids: str) -> _Built:
    """The verdict does not name their templates, so each stands under the type Archive."""
    unknown = stable_id("DA.Internal.Template", "Archive")
    locked = daml_list(any_contract_id(unknown, contract_id) for contract_id in contract_ids)
    return "LocalVerdictLockedContracts", locked


def _crypto(kind: str) -> Callable[..., _Built]:
    def build(session: Session, error: LedgerError, value: str) -> _Built:
        return (
            "CryptoError",
            session.library.variant("CryptoErrorType", kind, (value,)),
            error.cause,
        )

    return build


def _upgrade_error(session: Session, error: LedgerError, kind: str, *fields: Datum) -> _Built:
    return "UpgradeError", session.library.variant("UpgradeErrorType", kind, fields), error.cause


def _translation_failed(session: Session, error: LedgerError, *resources: str) -> _Built:
    contract_id, source, target, argument = resources
    source_id = _identifier(source)
    return _upgrade_error(
        session,
        error,
        "TranslationFailed",
        optional(None if contract_id == _ABSENT else any_contract_id(source_id, contract_id)),
        type_rep(source_id),
        type_rep(_identifier(target)),
        session.any_template(source_id, b64decode(argument)),
    )


def _validation_failed(session: Session, error: LedgerError, *resources: str) -> _Built:
    contract_id, source, target, source_package, target_package = resources[:5]
    source_id, target_id = _identifier(source), _identifier(target)
    return _upgrade_error(
        session,
        error,
        "ValidationFailed",
        any_contract_id(source_id, contract_id),
        type_rep(source_id),
        type_rep(target_id),
        source_package,
        target_package,
        *_metadata(session, source_id, *resources[5:10]),
        *_metadata(session, target_id, *resources[10:]),
    )


def _metadata(session: Session, template_id: Identifier, *resources: str) -> list[Datum]:
    signatories, observers, key, _, maintainers = resources
    any_key = None if key == _ABSENT else session.any_key(template_id, b64decode(key))
    keyed = optional(any_key and (any_key, _parties(maintainers)))
    return [_parties(signatories), _parties(observers), keyed]


def _parties(text: str) -> Datum:
    return daml_list(filter(None, text.split(",")))


_BUILDERS: Final[Mapping[str, Callable[..., _Built]]] = {
    "CONTRACT_NOT_FOUND": _not_found,
    "CONTRACT_NOT_ACTIVE": _not_active,
    "CONTRACT_KEY_NOT_FOUND": _with_key("ContractKeyNotFound"),
    "DAML_FAILURE": _failure,
    "DAML_AUTHORIZATION_ERROR": _with_cause("AuthorizationError"),
    "DAML_EFFECTFUL_ROLLBACK_ERROR": _with_cause("EffectfulRollbackError"),
    "INTERPRETATION_USER_ERROR": _with_name("UserError"),
    "UNRESOLVED_PACKAGE_NAME": _with_name("UnresolvedPackageName"),
    "TEMPLATE_PRECONDITION_VIOLATED": _plain("TemplatePreconditionViolated"),
    "NON_COMPARABLE_VALUES": _plain("NonComparableValues"),
    "CONTRACT_ID_IN_CONTRACT_KEY": _plain("ContractIdInContractKey"),
    "VALUE_NESTING": lambda *_: ("ValueNesting", values.MAX_NESTING),
    "CREATE_EMPTY_CONTRACT_KEY_MAINTAINERS": _no_maintainers,
    "FETCH_EMPTY_CONTRACT_KEY_MAINTAINERS": _with_key("FetchEmptyContractKeyMaintainers"),
    "WRONGLY_TYPED_CONTRACT": _wrongly_typed,
    "CONTRACT_DOES_NOT_IMPLEMENT_INTERFACE": _not_implemented,
    "CONTRACT_DOES_NOT_IMPLEMENT_REQUIRING_INTERFACE": _not_implemented,
    "LOCAL_VERDICT_LOCKED_CONTRACTS": _locked,
    "LOCAL_VERDICT_INACTIVE_CONTRACTS": lambda session, _, id_, *__: _missing(session, id_, None),
    "INTERPRETATION_UPGRADE_ERROR_TRANSLATION_FAILED": _translation_failed,
    "INTERPRETATION_UPGRADE_ERROR_VALIDATION_FAILED": _validation_failed,
    "INTERPRETATION_CRYPTO_ERROR_MALFORMED_BYTE_ENCODING": _crypto("MalformedByteEncoding"),
    "INTERPRETATION_CRYPTO_ERROR_MALFORMED_KEY": _crypto("MalformedKey"),
    "INTERPRETATION_CRYPTO_ERROR_MALFORMED_SIGNATURE": _crypto("MalformedSignature"),
}
