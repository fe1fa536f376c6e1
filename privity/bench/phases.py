"""CPU time by phase of the protocol, in the interpreter alone, and by number of views."""

import os
import statistics
import time
from collections.abc import Callable, Iterable
from typing import Any, Final

from privity.bench.lockstep import Lockstep
from privity.demo.market import Dars
from privity.engine import values
from privity.engine.commands import Command, CreateCommand, ExerciseCommand
from privity.engine.identifiers import ContractId, Identifier
from privity.engine.interpreter import Engine
from privity.engine.transaction import Contract
from privity.engine.validation.dars import check_dar
from privity.sequencer.embedded_log import wall_clock_us

_GROUP: Final = 64
_ROUNDS: Final = 5
_NO_FIELDS: Final = values.encode([values.RECORD])


class _Market:
    """The example's steps as engine commands. It is also the ledger that the engine reads."""

    def __init__(self, dars: Dars) -> None:
        dar = check_dar(dars.swap)
        self.network = Lockstep(4, dar)
        self._package_ids = {package.name: package.id for package in dar.packages}
        self._contracts: dict[ContractId, Contract] = {}

    def contract(self, contract_id: ContractId) -> Contract | None:
        return self._contracts.get(contract_id)

    def contracts_by_key(self, key_digest: bytes) -> Iterable[Contract]:
        return ()

    def preferred_package(self, package_name: str) -> str | None:
        return self._package_ids.get(package_name)

    def iou(self, issuer: str, owner: str, currency: str) -> values.Value:
        cash = [values.RECORD, currency, [values.NUMERIC, "100.0"]]
        return [values.RECORD, self._party(issuer), self._party(owner), cash]

    def create(self, module: str, template: str, *fields: values.Value) -> CreateCommand:
        template_id = Identifier(self._package_ids[module], module, template)
        return CreateCommand(template_id, values.encode([values.RECORD, *fields]))

    def settlements(self, count: int) -> list[Command]:
        dollars, francs = (
            self._issue("p2", "p1", "USD", count),
            self._issue("p4", "p3", "CHF", count),
        )
        wanted = self.iou("p4", "p3", "CHF")
        offers = [
            self.create("Swap", "TradeProposal", self._party("p1"), _id(iou), wanted)
            for iou in dollars
        ]
        proposals = self._created("p1", offers)
        self._created("p1", [_exercise(each, "DiscloseIou") for each in proposals])
        return [
            _exercise(proposal, "Settle", values.encode([values.RECORD, _id(payment)]))
            for proposal, payment in zip(proposals, francs, strict=True)
        ]

    def _issue(self, issuer: str, owner: str, currency: str, count: int) -> list[Contract]:
        proposal = self.create("Basic", "IouProposal", self.iou(issuer, owner, currency))
        proposals = self._created(issuer, [proposal] * count)
        return self._created(owner, [_exercise(each, "Accept") for each in proposals])

    def _created(self, node: str, commands: Iterable[Command]) -> list[Contract]:
        contracts = self.network.created(node, list(commands))
        self._contracts.update((contract.id, contract) for contract in contracts)
        return contracts

    def _party(self, node: str) -> values.Value:
        return [values.PARTY, self.network.parties[node]]


def cost_by_phase(dars: Dars) -> dict[str, float]:
    """Milliseconds for one swap over all nodes, when swaps come in groups."""
    market = _Market(dars)
    rounds = []
    for _ in range(_ROUNDS):
        swaps = market.settlements(_GROUP)
        market.network.seconds.clear()
        market.network.commit("p3", [[swap] for swap in swaps])
        rounds.append(dict(market.network.seconds))
    return {
        phase: round(statistics.median(each[phase] for each in rounds) / _GROUP * 1e3, 2)
        for phase in rounds[0]
    }


def measure_interpreter(dars: Dars) -> dict[str, Any]:
    market = _Market(dars)
    swap, responder = market.settlements(1), frozenset([market.network.parties["p3"]])
    packages = market.network.cores["p3"].library.packages

    def microseconds(engine: Engine) -> float:
        def interpret() -> None:
            for _ in range(200):
                engine.submit(
                    swap,
                    act_as=responder,
                    ledger=market,
                    ledger_time_us=wall_clock_us(),
                    seed=os.urandom(32),
                )

        return round(_median_seconds(interpret) / 200 * 1e6, 1)

    return {
        "swap_us": microseconds(Engine(packages, "paper")),
        "swap_on_the_reference_machine_us": microseconds(Engine(packages, "paper", fast=False)),
    }


def cost_by_views(dars: Dars, fewer: int = 100) -> dict[str, float]:
    """One transaction of `fewer` root views, and one of ten times as many."""
    market = _Market(dars)
    create = market.create("Basic", "IouProposal", market.iou("p2", "p1", "USD"))

    def seconds(views: int) -> float:
        return _median_seconds(lambda: market.network.commit("p2", [[create] * views]))

    small, large = seconds(fewer), seconds(10 * fewer)
    return {
        f"ms_for_{fewer}": round(small * 1e3, 1),
        f"ms_for_{10 * fewer}": round(large * 1e3, 1),
        "ratio": round(large / small, 2),
    }


def _median_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(_ROUNDS):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return statistics.median(times)


def _id(contract: Contract) -> values.Value:
    return [values.CONTRACT_ID, contract.id]


def _exercise(contract: Contract, choice: str, argument: bytes = _NO_FIELDS) -> ExerciseCommand:
    return ExerciseCommand(contract.template_id, contract.id, choice, argument)
