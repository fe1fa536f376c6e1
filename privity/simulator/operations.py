"""What operators do while transactions are under way. Each says whether it could be begun."""

from collections.abc import Callable
from typing import Final

from privity.participant import pruning
from privity.protocol import topology_requests
from privity.protocol.genesis import OPERATOR
from privity.protocol.keys import PrivateKeys
from privity.protocol.topology_changes import request_to_join
from privity.simulator.coins import compiled_coins
from privity.simulator.network import MALICIOUS_NODE, Network
from privity.simulator.participant import ParticipantMember

_NEWCOMER: Final = "p5"


def vet(member: ParticipantMember, *, vetted: bool = True) -> None:
    topology, package_id = member.core.topology, compiled_coins().package_id
    if member.is_up and topology.has_vetted(member.node, package_id) != vetted:
        member.change_topology(
            topology_requests.vet_packages(topology, member.keys, [package_id], vetted=vetted)
        )


def key_rotation(network: Network) -> bool:
    member = network.world.random.choice(network.honest)
    if not member.is_up or member.next_keys:
        return False
    member.next_keys = member.keys.rotated(network.world.random.randbytes)
    member.keys.encryption = member.next_keys.encryption
    member.change_topology(topology_requests.rotate_keys(member.core.topology, member.next_keys))
    return True


def unvetting(network: Network) -> bool:
    member = network.world.random.choice(network.honest)
    vet(member, vetted=False)
    network.world.after(network.world.outage_us(), lambda: vet(member))
    return member.is_up


def change_of_hosts(network: Network) -> bool:
    """A party gains a second host, as a confirmer or an observer, or loses the one that it has."""
    random = network.world.random
    name = random.choice(("alice", "carol"))
    home, party = network.home(name), network.parties[name]
    guest = random.choice([each for each in network.honest if each is not home])
    hosting = home.core.topology.hosting(party)
    signers, confirmers, observers = [home], [home.node], list[str]()
    if hosting and len(hosting.nodes) == 1:
        signers.append(guest)
        random.choice((confirmers, observers)).append(guest.node)
    if not all(member.is_up for member in signers):
        return False
    for member in signers:
        member.change_topology(
            topology_requests.propose_hosting(
                home.core.topology, member.keys, party, confirmers, observers
            )
        )
    return True


def admission(network: Network) -> bool:
    if _NEWCOMER in network.participants:
        return False
    world, topology = network.world, network.topology
    keys = network.keys[_NEWCOMER] = PrivateKeys.generate(_NEWCOMER, world.random.randbytes)
    request = request_to_join(topology.network_id, keys.identity, keys.root)
    network.operate(topology_requests.admit(topology, network.keys[OPERATOR], request))
    member = network.participants[_NEWCOMER] = network.start(ParticipantMember, _NEWCOMER)
    vet(member)
    return True


def removal(network: Network) -> bool:
    if network.adversary is None:
        return False
    operator = network.keys[OPERATOR]
    network.operate(topology_requests.remove(network.topology, operator, MALICIOUS_NODE))
    return True


def pruning_of_the_log(network: Network) -> bool:
    """A sequencer knows neither of backups, nor of a mediator's replica that lags."""
    is_needed = network.has_backup or len(network.mediators) > 1
    return not is_needed and network.world.random.choice(network.log.replicas).prune()


def pruning_of_a_participant(network: Network) -> bool:
    """The node works, and may crash, between any two of the pruning's transactions."""
    world = network.world
    member = world.random.choice(network.honest)
    limit = pruning.pruning_limit(member.disk, member.core.topology)
    if network.has_backup or limit.offset <= member.history.pruned_offset():
        return False
    member.read_streams()
    steps = pruning.prune(member.disk, member.core.topology, limit.offset)

    def proceed() -> None:
        if next(steps, True) is None:
            world.after(world.latency_us(), proceed)

    proceed()
    return True


def restore_from_a_backup(network: Network) -> bool:
    world = network.world
    member = world.random.choice(network.honest)
    if network.has_backup:
        return False
    network.has_backup = True
    image, clients = member.disk.image(), member.clients.copy()

    def restore() -> None:
        if member.is_up:
            member.restore(image, clients)

    world.after(world.outage_us(), restore)
    return True


TOPOLOGY_CHANGES: Final = (key_rotation, unvetting, change_of_hosts, admission, removal)
UPKEEP: Final[tuple[Callable[[Network], bool], ...]] = (
    pruning_of_the_log,
    pruning_of_a_participant,
    restore_from_a_backup,
)
