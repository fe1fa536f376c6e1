"""Every way in which interpretation fails, under Canton's codes and with its resources.

A failure's text depends only on the input, never on the node or on the path that ran it. A
resource that holds a Daml value holds its canonical encoding, in base64.
"""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from privity.engine.identifiers import ContractId, Identifier, Party
from privity.engine.lf.expressions import Location
from privity.engine.transaction import Contract, ContractKey, Node
from privity.errors import Category, LedgerError

_NO_MAINTAINERS = "Update failed due to a contract key with an empty set of maintainers"


class Position(NamedTuple):
    """A place in the source, and the definition that holds it."""

    definition: Identifier
    location: Location


class Diagnosis(NamedTuple):
    """Where a run failed. It shows contracts to whoever reads it, so it is for tests only.

    `stack` starts with the innermost call. An update runs after the call that built it has
    returned, so `recent` adds the last position reached in each package, the latest first. In
    `tree`, the exercises that had not finished have no result.
    """

    stack: tuple[Position, ...]
    recent: tuple[Position, ...]
    tree: tuple[Node, ...]


class InterpretationError(LedgerError):
    """Also what a failure with no code of its own is raised as."""

    code = "DAML_INTERPRETATION_ERROR"
    category = Category.FAILED_PRECONDITION
    diagnosis: Diagnosis | None = None


class _InvalidArgument(InterpretationError):
    category = Category.INVALID_ARGUMENT


class _NotFound(InterpretationError):
    category = Category.NOT_FOUND


class PreprocessingFailed(_InvalidArgument):
    code = "COMMAND_PREPROCESSING_FAILED"


class LimitExceeded(InterpretationError):
    code = "INTERPRETATION_LIMIT_EXCEEDED"
    hint = "Look for an endless loop, or split the work into several transactions."


class InternalError(InterpretationError):
    code = "LEDGER_API_INTERNAL_ERROR"
    category = Category.INTERNAL
    hint = "This is a fault in Privity. Please report it, with the DAR and the command."


class InvalidReplay(_InvalidArgument):
    """What a peer says that an action read cannot be what it read."""

    code = "DAML_INTERPRETER_INVALID_ARGUMENT"


class AuthorizationError(_InvalidArgument):
    code = "DAML_AUTHORIZATION_ERROR"


class EffectfulRollback(_InvalidArgument):
    code = "DAML_EFFECTFUL_ROLLBACK_ERROR"
    hint = 'A network with compat = "canton" lets no try block undo a create or an archive.'


class TemplatePreconditionViolated(_InvalidArgument):
    code = "TEMPLATE_PRECONDITION_VIOLATED"


class NonComparableValues(_InvalidArgument):
    code = "NON_COMPARABLE_VALUES"


class ContractIdInContractKey(_InvalidArgument):
    code = "CONTRACT_ID_IN_CONTRACT_KEY"


class ValueNesting(_InvalidArgument):
    code = "VALUE_NESTING"


class MalformedText(_InvalidArgument):
    code = "MALFORMED_TEXT"


class DamlFailure(InterpretationError):
    """From `failWithStatus`, or from an exception that nothing caught."""

    code = "DAML_FAILURE"

    def __init__(
        self, error_id: str, category: Category, message: str, details: Mapping[str, str]
    ) -> None:
        super().__init__(
            f"User failure: {error_id} (error category {category.value}): {message}",
            metadata={**details, "error_id": error_id},
        )
        self.error_id = error_id
        self.category = category
        self.message = message
        self.details = details


class UnhandledException(DamlFailure):
    """`exception` is the AnyException that was thrown, for a script to catch."""

    def __init__(self, type_id: Identifier, message: str, exception: Any) -> None:
        error_id = f"UNHANDLED_EXCEPTION/{type_id.module}:{type_id.name}"
        super().__init__(error_id, Category.FAILED_PRECONDITION, message, {})
        self.exception = exception


class UserError(InterpretationError):
    code = "INTERPRETATION_USER_ERROR"

    def __init__(self, message: str) -> None:
        super().__init__(f"User abort: {message}", resources=[("EXCEPTION_TEXT", message)])


class ContractNotFound(_NotFound):
    code = "CONTRACT_NOT_FOUND"

    def __init__(self, contract_id: ContractId) -> None:
        super().__init__(
            f"Contract could not be found with id {contract_id}",
            resources=[("CONTRACT_ID", contract_id)],
        )


class ContractNotActive(_NotFound):
    code = "CONTRACT_NOT_ACTIVE"

    def __init__(self, contract: Contract) -> None:
        super().__init__(
            f"Update failed due to fetch of an inactive contract {contract.id} "
            f"({contract.template_id}): it was consumed earlier in this transaction",
            resources=[_template(contract.template_id), ("CONTRACT_ID", contract.id)],
        )


class ContractKeyNotFound(_NotFound):
    code = "CONTRACT_KEY_NOT_FOUND"

    def __init__(self, template_id: Identifier, package_name: str, key: bytes) -> None:
        super().__init__(
            f"dependency error: couldn't find key: no visible contract of {template_id} has it",
            resources=_key_resources(template_id, package_name, key),
        )


class UnresolvedPackageName(_NotFound):
    code = "UNRESOLVED_PACKAGE_NAME"

    def __init__(self, package_name: str) -> None:
        super().__init__(
            f"no version of package {package_name} is available to run an interface",
            resources=[("PACKAGE_NAME", package_name)],
        )


class CreateEmptyContractKeyMaintainers(_InvalidArgument):
    code = "CREATE_EMPTY_CONTRACT_KEY_MAINTAINERS"

    def __init__(self, template_id: Identifier, argument: bytes) -> None:
        super().__init__(
            f"{_NO_MAINTAINERS}, in a new contract of {template_id}",
            resources=[_template(template_id), ("CONTRACT_ARG", _base64(argument))],
        )


class FetchEmptyContractKeyMaintainers(_InvalidArgument):
    code = "FETCH_EMPTY_CONTRACT_KEY_MAINTAINERS"

    def __init__(self, template_id: Identifier, package_name: str, key: bytes) -> None:
        super().__init__(
            f"{_NO_MAINTAINERS}, in a lookup of {template_id}",
            resources=_key_resources(template_id, package_name, key),
        )


class WronglyTypedContract(InterpretationError):
    code = "WRONGLY_TYPED_CONTRACT"

    def __init__(self, contract_id: ContractId, expected: Identifier, actual: Identifier) -> None:
        super().__init__(
            f"contract {contract_id} is a {actual}, not a {expected}",
            resources=[("CONTRACT_ID", contract_id), _template(expected), _template(actual)],
        )


class ContractDoesNotImplementInterface(_InvalidArgument):
    code = "CONTRACT_DOES_NOT_IMPLEMENT_INTERFACE"

    def __init__(
        self, contract_id: ContractId, template_id: Identifier, *interface_ids: Identifier
    ) -> None:
        super().__init__(
            f"contract {contract_id} is a {template_id}, which does not implement "
            f"{interface_ids[-1]}",
            resources=[
                ("CONTRACT_ID", contract_id),
                _template(template_id),
                *(("INTERFACE_ID", str(interface_id)) for interface_id in interface_ids),
            ],
        )


class ContractDoesNotImplementRequiringInterface(ContractDoesNotImplementInterface):
    """Takes the required interface, and then the requiring one."""

    code = "CONTRACT_DOES_NOT_IMPLEMENT_REQUIRING_INTERFACE"


class UpgradeValidationFailed(_InvalidArgument):
    code = "INTERPRETATION_UPGRADE_ERROR_VALIDATION_FAILED"
    hint = "Every version of a template must give a contract the same parties and key."

    def __init__(self, original: Contract, recomputed: Contract) -> None:
        changed = [
            name.replace("_", " ")
            for name in ("signatories", "observers", "key", "package_name")
            if getattr(original, name) != getattr(recomputed, name)
        ]
        super().__init__(
            f"contract {original.id} ({original.template_id}) would change its "
            f"{' and '.join(changed)} as a {recomputed.template_id}",
            resources=[
                ("CONTRACT_ID", original.id),
                _template(original.template_id),
                _template(recomputed.template_id),
                ("PACKAGE_NAME", original.package_name),
                ("PACKAGE_NAME", recomputed.package_name),
                *_metadata_resources(original),
                *_metadata_resources(recomputed),
            ],
        )


class UpgradeTranslationFailed(_InvalidArgument):
    code = "INTERPRETATION_UPGRADE_ERROR_TRANSLATION_FAILED"

    def __init__(
        self,
        contract_id: ContractId | None,
        source: Identifier,
        target: Identifier,
        argument: bytes,
        reason: str,
    ) -> None:
        super().__init__(
            f"a contract of {source} cannot be read as a {target}: {reason}",
            resources=[
                ("NULLABLE_CONTRACT_ID", contract_id or "NULL"),
                _template(source),
                _template(target),
                ("CONTRACT_ARG", _base64(argument)),
            ],
        )


class _CryptoError(InterpretationError):
    def __init__(self, cause: str, value: str) -> None:
        super().__init__(cause, resources=[("CRYPTO_VALUE", value)])


class MalformedByteEncoding(_CryptoError):
    code = "INTERPRETATION_CRYPTO_ERROR_MALFORMED_BYTE_ENCODING"


class MalformedKey(_CryptoError):
    code = "INTERPRETATION_CRYPTO_ERROR_MALFORMED_KEY"


class MalformedSignature(_CryptoError):
    code = "INTERPRETATION_CRYPTO_ERROR_MALFORMED_SIGNATURE"


def party_list(parties: Iterable[Party]) -> str:
    return ",".join(sorted(parties))


def _template(template_id: Identifier) -> tuple[str, str]:
    return "TEMPLATE_ID", str(template_id)


def _base64(value: bytes) -> str:
    return b64encode(value).decode()


def _key_resources(template_id: Identifier, package_name: str, key: bytes) -> list[tuple[str, str]]:
    return [_template(template_id), ("CONTRACT_KEY", _base64(key)), ("PACKAGE_NAME", package_name)]


def _metadata_resources(contract: Contract) -> list[tuple[str, str]]:
    key: ContractKey | None = contract.key
    return [
        ("PARTIES", party_list(contract.signatories)),
        ("PARTIES", party_list(contract.observers)),
        ("NULLABLE_CONTRACT_KEY", _base64(key.value) if key else "NULL"),
        ("NULLABLE_PACKAGE_NAME", contract.package_name if key else "NULL"),
        ("NULLABLE_PARTIES", party_list(key.maintainers) if key else "NULL"),
    ]
