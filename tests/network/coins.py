"""A load that survives faults: owners pass coins around a ring, and the books are checked."""

import asyncio
import shutil
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, TypeVar

from privity.client import AsyncClient, Contract, LedgerError
from privity.compiler.project.build import build_project

COIN = "#Basic:Basic:SimpleIou"
# Whatever else a transfer is refused with is a fault of the ledger.
RETRYABLE_CATEGORIES = ("TRANSIENT", "CONTENTION", "OUTCOME_UNKNOWN", "NOT_FOUND")

T = TypeVar("T")


def build_dar(folder: Path) -> Path:
    shutil.copytree(Path(__file__).parents[2] / "examples/swap/basic", folder / "basic")
    return build_project(folder / "basic").path


def coin(issuer: str, owner: str, amount: int = 1) -> dict[str, object]:
    return {
        "issuer": issuer,
        "owner": owner,
        "cash": {"currency": "USD", "amount": Decimal(amount)},
    }


class Holder(NamedTuple):
    client: AsyncClient
    party: str


class Ring:
    """Each coin has an amount of its own, by which it is found again after a failure."""

    def __init__(self, bank: Holder, owners: Sequence[Holder], coins: int) -> None:
        self.bank, self.owners = bank, owners
        self.amounts = range(1, coins + 1)
        # Each acknowledged update, with the owners that it concerns.
        self.acknowledged: dict[str, tuple[str, str]] = {}
        self.refusals: Counter[str] = Counter()
        self.stopping = False
        # After each transfer, a coin rests this long unless `hurry` is set.
        self.pause_s = 0.0
        self.hurry = asyncio.Event()
        self._progress = asyncio.Event()

    async def issue(self) -> None:
        client, bank = self.bank
        for amount in self.amounts:
            owner = self.owners[amount % len(self.owners)].party
            await client.create(COIN, coin(bank, owner, amount), act_as=bank)

    async def circulate(self) -> None:
        await asyncio.gather(*map(self._pass_around, self.amounts))

    async def progress(self, transfers: int) -> None:
        target = len(self.acknowledged) + transfers
        while len(self.acknowledged) < target:
            self._progress.clear()
            await self._progress.wait()

    async def check_books(self) -> None:
        """Call it once `circulate` has returned and every node runs."""
        for holder in (self.bank, *self.owners):
            await self._patiently(lambda holder=holder: self._catch_up(holder))
        issued = await self.bank.client.contracts(self.bank.party, COIN)
        assert sorted(each["cash"]["amount"] for each in issued) == list(self.amounts)
        history = await self._history(self.bank)
        assert len(set(history)) == len(history)
        assert self.acknowledged.keys() <= set(history)
        for holder in self.owners:
            held = await holder.client.contracts(holder.party, COIN)
            assert set(held) == {each for each in issued if each["owner"] == holder.party}
            own = await self._history(holder)
            known = set(own)
            assert own == [update for update in history if update in known]
            assert known >= {
                id for id, owners in self.acknowledged.items() if holder.party in owners
            }

    async def _pass_around(self, amount: int) -> None:
        contract = None
        while not self.stopping:
            contract = contract or await self._patiently(lambda: self._find(amount))
            place = [owner.party for owner in self.owners].index(contract["owner"])
            client, sender = self.owners[place]
            receiver = self.owners[(place + 1) % len(self.owners)].party
            try:
                update = await client.exercise(
                    contract, "SimpleTransfer", {"newOwner": receiver}, act_as=sender
                )
            except LedgerError as error:
                await self._endure(error)
                contract = None
            else:
                self.acknowledged[update.update_id] = sender, receiver
                self._progress.set()
                [contract] = update.created
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.hurry.wait(), self.pause_s)

    async def _find(self, amount: int) -> Contract:
        coins = await self.bank.client.contracts(self.bank.party, COIN)
        [found] = [each for each in coins if each["cash"]["amount"] == amount]
        return found

    async def _catch_up(self, holder: Holder) -> None:
        """A request whose answer was lost may still be open: one more commit comes after it."""
        proposal = {"sender": holder.party, "receiver": holder.party}
        await holder.client.create("#Basic:Basic:IouSendRole", proposal, act_as=holder.party)

    async def _history(self, holder: Holder) -> list[str]:
        client, party = holder
        updates = client.updates(party, COIN, through=await client.ledger_end(), trees=False)
        return [update.update_id async for update in updates]

    async def _patiently(self, attempt: Callable[[], Awaitable[T]]) -> T:
        while True:
            try:
                return await attempt()
            except LedgerError as error:
                await self._endure(error)

    async def _endure(self, error: LedgerError) -> None:
        if error.category.name not in RETRYABLE_CATEGORIES:
            raise error
        self.refusals[error.code] += 1
        await asyncio.sleep(0.3)
