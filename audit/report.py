"""What an audit found. `--json` writes these structs as they are."""

from typing import Any, Final, Literal, TypeAlias

from msgspec import Struct, field

from privity.errors import PrivityError

FORMAT_VERSION: Final = 1
_LISTED: Final = 20

Kind: TypeAlias = Literal[
    "leak",
    "left-out",
    "stored-secret",
    "reused-nonce",
    "reused-key",
    "unpadded",
    "unsealed-record",
    "malformed",
]
Result: TypeAlias = Literal["clean", "findings", "not checked"]


class AuditFailed(PrivityError):
    """An audit that had to be clean was not."""


class Finding(Struct, frozen=True):
    """`observer` learns too much or too little. The message never quotes a contract's values."""

    kind: Kind
    observer: str | None
    update_id: str | None
    message: str


class Observer(Struct):
    name: str
    kind: Literal["participant", "mediator", "sequencer", "log operator", "coalition"]
    nodes: list[str]
    views_opened: int = 0
    other_envelopes_opened: int = 0


class Divulgence(Struct, frozen=True):
    """A party saw a contract of which it is no stakeholder."""

    party: str
    contract_id: str
    template: str
    why: Literal["actor", "choice observer", "witness"]
    action: str
    update_id: str


class ActionEntry(Struct):
    """`seen_by` maps each party whose projection holds the action to the reason for that."""

    depth: int
    view: int
    summary: str
    contract_id: str | None
    rolled_back: bool
    seen_by: dict[str, str]
    values: dict[str, Any] | None


class ViewEntry(Struct):
    """`readers` are the observers that opened it or, from one node's folder, that could."""

    hash: str
    nodes: list[str]
    readers: list[str]


class TransactionEntry(Struct):
    update_id: str
    record_time: str
    outcome: str
    submitter: str | None
    views: list[ViewEntry]
    actions: list[ActionEntry]


class Report(Struct, kw_only=True):
    """`not_checked` lists what went wrong. `out_of_scope` lists what this kind of audit omits."""

    format_version: int = FORMAT_VERSION
    result: Result = "clean"
    scope: Literal["network", "node"] = "network"
    network_id: str = ""
    redacted: bool = False
    findings: list[Finding] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)
    out_of_scope: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    observers: list[Observer] = field(default_factory=list)
    parties: dict[str, list[str]] = field(default_factory=dict)
    divulgences: list[Divulgence] = field(default_factory=list)
    transactions: list[TransactionEntry] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.findings = list(dict.fromkeys(self.findings))
        self.not_checked = list(dict.fromkeys(self.not_checked))
        self.result = (
            "findings" if self.findings else "not checked" if self.not_checked else "clean"
        )

    @property
    def exit_status(self) -> int:
        return {"clean": 0, "findings": 1, "not checked": 2}[self.result]

    def problems(self) -> list[str]:
        """A line for each of the first findings, and for each thing that was not checked."""
        lines = [
            f"{each.kind}: {each.message}"
            + (f" (update {each.update_id[:16]})" if each.update_id else "")
            for each in self.findings[:_LISTED]
        ]
        if len(self.findings) > _LISTED:
            lines.append(f"and {len(self.findings) - _LISTED} more findings")
        return lines + [f"not checked: {each}" for each in self.not_checked[:_LISTED]]

    def check(self) -> None:
        """Raise `AuditFailed` unless the result is clean."""
        if self.result != "clean":
            raise AuditFailed("\n  ".join(["the audit is not clean:", *self.problems()]))
