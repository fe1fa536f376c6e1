"""The distinctive values of a network, each with the nodes that may know it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Final

from privity.audit.hosts import Hosts, Nodes
from privity.audit.model import contracts_shown, stakeholders
from privity.audit.requests import Request
from privity.engine import values
from privity.engine.transaction import Exercise, QueryByKey

MIN_BYTES: Final = 12
MIN_DIFFERENT_BYTES: Final = 6
# A longer text is looked for by its two ends.
MAX_BYTES: Final = 128

_FRACTION_ZEROS: Final = re.compile(r"\.?0*\Z")


@dataclass(slots=True)
class Secret:
    what: str
    entitled: Nodes
    is_contract_id: bool


class Secrets:
    """`known` holds every text whole, as a secret may be part of one that a node may know."""

    def __init__(self) -> None:
        self.by_value: dict[bytes, Secret] = {}
        self.known: dict[bytes, Nodes] = {}
        self._texts_of: dict[bytes, tuple[list[bytes], list[str]]] = {}

    def add(
        self, value: bytes, what: str, entitled: Nodes, *, is_contract_id: bool = False
    ) -> None:
        secret = self.by_value.get(value)
        if secret is None:
            self.by_value[value] = Secret(what, entitled, is_contract_id)
        elif not entitled <= secret.entitled:
            secret.entitled |= entitled

    def add_text(self, text: bytes, what: str, entitled: Nodes) -> None:
        if len(text) >= MIN_BYTES:
            earlier = self.known.get(text, entitled)
            self.known[text] = earlier if entitled <= earlier else earlier | entitled
            for part in {text[:MAX_BYTES], text[-MAX_BYTES:]}:
                if len(set(part)) >= MIN_DIFFERENT_BYTES:
                    self.add(part, what, entitled)

    def add_request(self, request: Request, hosts: Hosts) -> None:
        for placed, (entitled, _) in request.actions.items():
            action = placed.action
            for contract in contracts_shown(action):
                # A stakeholder saw its creation, even if that is pruned from the log.
                knowing = entitled | hosts.of(frozenset(stakeholders(contract)))[0]
                self._add_contract_id(contract.id, knowing)
                for data in (contract.argument, contract.key.value if contract.key else None):
                    self._add_values(data, f"a value of contract {contract.id}", knowing)
            if isinstance(action, Exercise):
                what = f"a value of choice {action.choice} on contract {action.contract.id}"
                self._add_values(action.argument, what, entitled)
                self._add_values(action.result, what, entitled)
            elif isinstance(action, QueryByKey):
                self._add_values(action.key.value, "a value of a contract key", entitled)

    def _add_contract_id(self, contract_id: str, entitled: Nodes) -> None:
        # A part of the hash will do. Its hexadecimal spelling is part of the id.
        part = contract_id[2 : 2 + 2 * MIN_BYTES]
        self.add(
            bytes.fromhex(part), f"the id of contract {contract_id}", entitled, is_contract_id=True
        )

    def _add_values(self, data: bytes | None, what: str, entitled: Nodes) -> None:
        if data is None:
            return
        if data not in self._texts_of:
            value = values.parse(data)
            self._texts_of[data] = (list(_texts([value])), values.contract_ids(value))
        texts, contract_ids = self._texts_of[data]
        for text in texts:
            self.add_text(text, what, entitled)
        for contract_id in contract_ids:
            self._add_contract_id(contract_id, entitled)


def _texts(parts: Iterable[Any]) -> Iterator[bytes]:
    """Texts and numbers as one would write them. Parties are public."""
    for part in parts:
        if type(part) in (str, int):
            yield str(part).encode()
        elif type(part) is list:
            if part[0] == values.NUMERIC:
                yield _FRACTION_ZEROS.sub("", part[1]).encode()
            elif part[0] == values.VARIANT:
                yield from _texts(part[2:])
            elif part[0] in (
                values.RECORD,
                values.LIST,
                values.SOME,
                values.TEXT_MAP,
                values.GEN_MAP,
            ):
                yield from _texts(part[1:])
