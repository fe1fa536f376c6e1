"""How a script fails, beyond the ways in which a submission does."""

from typing import Literal, NamedTuple

from privity.engine.failures import ContractNotFound, LimitExceeded
from privity.engine.identifiers import ContractId, Party
from privity.engine.transaction import Contract
from privity.errors import Category, LedgerError, PrivityError


class UnsupportedScript(PrivityError):
    """The script was built against a library that this runner does not know."""


class EndlessScript(LimitExceeded):
    hint = "If it does end, raise the limit with --max-requests."

    def __init__(self, max_requests: int) -> None:
        super().__init__(
            f"the script made more than {max_requests:,} requests, so it seems to loop for ever"
        )


class Refused(LedgerError):
    """A test ledger's answer to a request that no participant would accept either."""

    code = "INVALID_ARGUMENT"
    category = Category.INVALID_ARGUMENT


class UnallocatedParties(LedgerError):
    code = "UNKNOWN_INFORMEES"
    category = Category.NOT_FOUND
    hint = "Get every party from allocateParty."

    def __init__(self, parties: frozenset[Party]) -> None:
        super().__init__(f"these parties were never allocated: {', '.join(sorted(parties))}")


class Absence(NamedTuple):
    """Why a contract that was once created cannot be used. `kind` is Daml Script's word."""

    kind: Literal["NotActive", "NotEffective", "NotVisible"]
    contract: Contract
    act_as: frozenset[Party] = frozenset()
    read_as: frozenset[Party] = frozenset()


class MissingContract(ContractNotFound):
    """Says what a participant must keep to itself. An unknown contract has no `absence`."""

    def __init__(self, contract_id: ContractId, absence: Absence | None, reason: str) -> None:
        super().__init__(contract_id)
        self.absence = absence
        self.cause += f": {reason}"


class UnexpectedSuccess(PrivityError):
    def __init__(self) -> None:
        super().__init__("Expected submit to fail but it succeeded")
