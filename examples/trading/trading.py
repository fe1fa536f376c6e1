"""A small application: banks issue Ious, and two traders exchange theirs.

Run it once against a fresh sandbox, or give the addresses of four participants as arguments:

    privity build ../swap
    privity sandbox --participants 4 --dar ../swap/*/.daml/dist/*.dar
    python trading.py    # in a second terminal
"""

import sys
from dataclasses import dataclass
from decimal import Decimal

from privity.client import Client, Contract, LedgerError

IOU = "#Basic:Basic:Iou"
IOU_PROPOSAL = "#Basic:Basic:IouProposal"
TRADE_PROPOSAL = "#Swap:Swap:TradeProposal"


@dataclass(frozen=True)
class Firm:
    """A party, and the client of the participant that hosts it."""

    client: Client
    party: str

    @classmethod
    def join(cls, client: Client, name: str) -> "Firm":
        return cls(client, client.allocate_party(name))

    def balances(self) -> dict[str, Decimal]:
        totals: dict[str, Decimal] = {}
        for iou in self.client.contracts(self.party, IOU):
            if iou["owner"] == self.party:
                currency = iou["cash"]["currency"]
                totals[currency] = totals.get(currency, Decimal(0)) + iou["cash"]["amount"]
        return totals


def issue(bank: Firm, owner: Firm, currency: str, amount: Decimal) -> Contract:
    cash = {"currency": currency, "amount": amount}
    iou = {"issuer": bank.party, "owner": owner.party, "cash": cash}
    proposal = bank.client.create(IOU_PROPOSAL, {"iou": iou}, act_as=bank.party)
    return owner.client.exercise(proposal, "Accept", act_as=owner.party).created[0]


def propose(seller: Firm, offered: Contract, wanted: Contract) -> Contract:
    terms = {"initiator": seller.party, "initId": offered.id, "expected": wanted.payload}
    proposal = seller.client.create(TRADE_PROPOSAL, terms, act_as=seller.party)
    seller.client.exercise(proposal, "DiscloseIou", act_as=seller.party)
    return proposal


def settle(buyer: Firm, proposal: Contract, payment: Contract) -> None:
    buyer.client.exercise(proposal, "Settle", {"respId": payment.id}, act_as=buyer.party)


def main(addresses: list[str]) -> None:
    clients = [Client(address) for address in addresses]
    alice, us_bank, carol, swiss_bank = map(Firm.join, clients, ["A", "B", "C", "D"])
    dollars = issue(us_bank, alice, "USD", Decimal(100))
    francs = issue(swiss_bank, carol, "CHF", Decimal(90))
    settle(carol, propose(alice, dollars, francs), francs)
    print("C now holds", carol.balances())
    for client in clients:
        client.close()


if __name__ == "__main__":
    try:
        main(sys.argv[1:] or [f"http://127.0.0.1:{port}" for port in range(7575, 7579)])
    except LedgerError as error:
        sys.exit(f"error: {error}")
