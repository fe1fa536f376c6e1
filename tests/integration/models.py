"""Two models, each as one deal across four nodes. What every party must see is written by hand."""

import secrets
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from privity.client import Create, Exercise, Exercised, Variant
from privity.demo.market import HOSTS, Actor, issue, propose, settlement


def secret():
    return secrets.token_hex(12)


def shape(events):
    """A forest as nested (name, children). The Ledger API does not show fetches."""
    return [
        (f"{event.template.rpartition(':')[2]}.{event.choice}", shape(event.children))
        if isinstance(event, Exercised)
        else (event.template.rpartition(":")[2], [])
        for event in events
    ]


@dataclass
class Attempt:
    actor: Actor
    command: Exercise

    async def submit(self, **options):
        return await self.actor.client.submit([self.command], act_as=self.actor.party, **options)


@dataclass
class Deal:
    """`rivals` each spend something that `settle` spends too."""

    settle: Attempt
    rivals: list[Attempt]
    unauthorized: Attempt
    # Spends the input of the last leg, unseen by the node that settles.
    spoil: Attempt
    # Each random text in a contract, with the nodes that may learn it.
    secrets: dict[str, set[str]]


class Swap:
    hosts = HOSTS
    last_leg_confirmer = "p2"
    transfer = ("Iou.Transfer", [("Iou", [])])
    whole: ClassVar = [("TradeProposal.Settle", [transfer, transfer])]
    projections: ClassVar = {"A": whole, "B": [transfer], "C": whole, "D": [transfer]}
    # How many more active contracts each party has after the deal.
    growth: ClassVar = {"A": -1, "B": 0, "C": -1, "D": 0}

    @staticmethod
    async def prepare(actors, rivals=0):
        a, b, c, d = actors
        dollar, franc = secret(), secret()
        (dollars,) = await issue(b, a, {"currency": dollar, "amount": Decimal(100)})
        francs = await issue(d, c, {"currency": franc, "amount": Decimal(90)}, 1 + rivals)
        proposals = await propose(a, [dollars] * len(francs), francs[0])
        (role,) = await b.create_all(
            "#Basic:Basic:IouSendRole", [{"sender": a.party, "receiver": b.party}]
        )
        settle, *others = (
            Attempt(c, settlement(*pair)) for pair in zip(proposals, francs, strict=True)
        )
        send = Attempt(a, Exercise(role.template, role.id, "Send", {"iouId": dollars.id}))
        return Deal(
            settle,
            [*others, send],
            Attempt(a, Exercise(dollars.template, dollars.id, "Transfer", {"newOwner": c.party})),
            send,
            {dollar: {"p1", "p2", "p3"}, franc: {"p1", "p3", "p4"}},
        )


class Shipment:
    hosts: ClassVar = {
        "Buyer": "p1",
        "Auditor": "p1",
        "Seller": "p2",
        "Carrier": "p3",
        "Insurer": "p4",
    }
    last_leg_confirmer = "p4"
    premium: ClassVar = [("Premium", [])]
    declare: ClassVar = [("Policy.Declare", premium)]
    haul: ClassVar = [("Freight.Haul", declare)]
    whole: ClassVar = [("Order.Deliver", [("Invoice", []), *haul])]
    projections: ClassVar = {
        "Buyer": whole,
        "Auditor": premium,
        "Seller": whole,
        "Carrier": haul,
        "Insurer": declare,
    }
    growth: ClassVar = {"Buyer": 0, "Auditor": 1, "Seller": -1, "Carrier": 0, "Insurer": 1}

    @staticmethod
    async def prepare(actors, rivals=0):
        buyer, auditor, seller, carrier, insurer = actors
        terms, route, goods, note, price = (secret() for _ in range(5))

        async def create(actor, template, count=1, **payload):
            commands = [Create(f"#Shipment:Shipment:{template}", payload)] * count
            return (await actor.submit(commands)).created

        (policy,) = await create(
            insurer,
            "Policy",
            insurer=insurer.party,
            carrier=carrier.party,
            auditor=auditor.party,
            terms=terms,
            cover=Variant("Extended", {"deductible": Decimal(500)}),
        )
        (freight,) = await create(
            carrier,
            "Freight",
            carrier=carrier.party,
            seller=seller.party,
            route=route,
            policyId=policy.id,
        )
        await carrier.exercise_all([freight], "ShowPolicy")
        orders = await create(
            buyer,
            "Order",
            1 + rivals,
            buyer=buyer.party,
            seller=seller.party,
            goods=[(goods, 3), ("crate", 4)],
            note=note,
        )
        argument = {"freightId": freight.id, "price": price}
        settle, *others = (
            Attempt(seller, Exercise(order.template, order.id, "Deliver", argument))
            for order in orders
        )
        traders = {"p1", "p2"}
        return Deal(
            settle,
            [*others, Attempt(carrier, Exercise(freight.template, freight.id, "Archive"))],
            Attempt(buyer, settle.command),
            Attempt(insurer, Exercise(policy.template, policy.id, "Archive")),
            {
                goods: traders,
                note: traders,
                price: traders,
                route: traders | {"p3"},
                terms: traders | {"p3", "p4"},
            },
        )
