"""What clients ask for. They read their own node, which may lag, so their commands collide."""

from collections.abc import Callable, Sequence
from typing import Final

from privity.engine.commands import Command
from privity.engine.transaction import Contract
from privity.simulator.coins import compiled_coins, exercise, give, mark_of, party, reference
from privity.simulator.network import HOMES, Network


class Client:
    """Each method says whether the node took its submission."""

    def __init__(self, network: Network, name: str) -> None:
        self._network = network
        self._random = network.world.random
        self._name = name
        self._party = network.parties[name]
        self._other = self._random.choice([each for each in HOMES if each != name])
        self._receiver = network.parties[self._other]
        self._coins = network.coins(name)
        self._random.shuffle(self._coins)

    def issue(self) -> bool:
        return self._submit([self._issuance()])

    def transfer(self) -> bool:
        return self._submit([give(coin, self._receiver) for coin in self._coins[:2]])

    def transfer_by_key(self) -> bool:
        coins = compiled_coins()
        return self._submit([coins.give_by_key(coin, self._receiver) for coin in self._coins[:1]])

    def racing_transfers(self) -> bool:
        """The second is taken too, since the node learns of locks only from the sequencer."""
        commands = [give(coin, self._receiver) for coin in self._coins[:1]]
        return self._submit(commands) and self._submit(commands)

    def swap(self) -> bool:
        return self._trade("Trade")

    def swap_rolled_back(self) -> bool:
        return self._trade("Waver")

    def search_by_key(self) -> bool:
        if not self._coins:
            return False
        coin = self._coins[0]
        desk = self._network.desks[coin.signatories[0]]
        return self._submit([exercise(desk, "Trace", party(self._party), mark_of(coin))])

    def retried_command(self) -> bool:
        commands, command_id = [self._issuance()], self._random.randbytes(8).hex()
        world = self._network.world
        world.after(world.outage_us(), lambda: self._submit(commands, command_id=command_id))
        return self._submit(commands, command_id=command_id)

    def _issuance(self) -> Command:
        desk = self._random.choice(list(self._network.desks.values()))
        mark = self._random.randbytes(8).hex()
        return exercise(desk, "Issue", party(self._party), party(self._receiver), mark)

    def _trade(self, choice: str) -> bool:
        offered = self._network.coins(self._other)
        if not offered or not self._coins:
            return False
        sold, paid = self._random.choice(offered), self._coins[0]
        desk = self._network.desks[self._receiver]
        command = exercise(desk, choice, party(self._party), reference(sold), reference(paid))
        return self._submit([command], sold)

    def _submit(
        self, commands: Sequence[Command], *disclosed: Contract, command_id: str = ""
    ) -> bool:
        node = self._network.home(self._name)
        if not commands or not node.is_up:
            return False
        return node.submit(self._party, commands, disclosed, command_id) is not None


COMMANDS: Final[dict[str, Callable[[Client], bool]]] = {
    command.__name__.replace("_", " "): command
    for command in (
        Client.issue,
        Client.transfer,
        Client.transfer_by_key,
        Client.racing_transfers,
        Client.swap,
        Client.swap_rolled_back,
        Client.search_by_key,
        Client.retried_command,
    )
}
