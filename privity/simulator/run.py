"""One seed: a random mix of commands, operations, attacks and faults, and then the checks."""

import traceback
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from hashlib import blake2b
from random import Random
from typing import Final, NamedTuple

from privity.errors import LedgerError
from privity.participant.commitments.comparison import counterparties
from privity.participant.store.requests import Share
from privity.protocol.confirmations import Vote
from privity.simulator import checks, operations
from privity.simulator.adversary import Adversary, approval
from privity.simulator.attacks import ATTACKS, Attacks
from privity.simulator.coins import compiled_coins
from privity.simulator.network import HOMES, Network, founded
from privity.simulator.workload import COMMANDS, Client
from privity.simulator.world import SECOND_US, Fault, Violation

_MOVES: Final = 8
_GAPS_US: Final = (100, 2000, 2000, 10_000, 10_000, SECOND_US, 30 * SECOND_US)
_VOTES: Final = ("silence", "blind approval", "false rejection", "two votes", "vote for another")
_OUTCOMES: Final = {
    "": "committed",
    "LOCAL_VERDICT_LOCKED_CONTRACTS": "rejected: contract locked",
    "LOCAL_VERDICT_INACTIVE_CONTRACTS": "rejected: contract not active",
    "LOCAL_VERDICT_LEDGER_TIME_OUT_OF_BOUND": "rejected: ledger time",
    "LOCAL_VERDICT_MALFORMED_REQUEST": "rejected: invalid",
    "MEDIATOR_INVALID_MESSAGE": "rejected: invalid",
    "MEDIATOR_SAYS_TX_TIMED_OUT": "timed out: no vote",
    "LOCAL_VERDICT_TIMEOUT": "timed out: no verdict",
    "SEQUENCER_REQUEST_FAILED": "refused by the sequencer",
    "NOT_SEQUENCED_TIMEOUT": "timed out: not sequenced",
}


def _name(operation: Callable[[Network], bool]) -> str:
    return operation.__name__.replace("_", " ")


# All that a run can count, by heading.
COUNTED: Final[dict[str, list[str]]] = {
    "Commands": [*COMMANDS],
    "Operations": [*map(_name, (*operations.TOPOLOGY_CHANGES, *operations.UPKEEP))],
    "Faults": [*Fault],
    "Attacks": [*ATTACKS, *_VOTES],
    "Outcomes": [
        *dict.fromkeys(_OUTCOMES.values()),
        "refused before it was sent",
        "commitments matched",
        "alarm",
    ],
}


class Result(NamedTuple):
    """`trace` is a hash of the whole ordering log. `check` is empty if the seed passed."""

    seed: int
    counts: Counter[str]
    trace: str
    check: str = ""
    failure: str = ""


def simulate(seed: int) -> Result:
    plan = Random(f"plan {seed}")
    malicious, changes_topology = plan.random() < 0.4, plan.random() < 0.4
    network = Network(founded(), seed, malicious=malicious, mediators=plan.choice((1, 1, 1, 2)))
    check = failure = ""
    with closing(network):
        try:
            _disturb(network, changes_topology)
            _check(network, changes_topology)
        except Violation as violation:
            check, failure = violation.check, str(violation)
        except Exception:
            check, failure = "no halt", f"no halt: {traceback.format_exc()}"
    trace = blake2b(b"".join(record.data[-16:] for record in network.log.records), digest_size=8)
    return Result(seed, network.world.counts, trace.hexdigest(), check, failure)


def _disturb(network: Network, changes_topology: bool) -> None:
    """A few kinds of fault in each run find more than all of them at once."""
    world, random = network.world, network.world.random
    faults = random.sample(list(Fault), random.randrange(6))
    world.rates = {fault: random.choice((0.02, 0.05, 0.15)) for fault in faults}
    moves = [_command] * 6 + [partial(_operate, operations.UPKEEP)] * 2
    if changes_topology:
        moves += [partial(_operate, operations.TOPOLOGY_CHANGES)] * 4
    if adversary := network.adversary:
        moves += [partial(_attack, adversary)] * 3
        adversary.ballot = partial(_lie, adversary)  # type: ignore[method-assign]
    time_us = 0
    for _ in range(_MOVES):
        time_us += random.randrange(random.choice(_GAPS_US))
        world.after(time_us, partial(random.choice(moves), network))
    world.after(time_us + world.outage_us(), world.rates.clear)
    world.run()


def _command(network: Network) -> None:
    world = network.world
    name = world.random.choice(list(COMMANDS))
    world.counts[name] += COMMANDS[name](Client(network, world.random.choice(list(HOMES))))


def _operate(choices: tuple[Callable[[Network], bool], ...], network: Network) -> None:
    """A command follows at once, to race with it."""
    world = network.world
    operation = world.random.choice(choices)
    world.counts[_name(operation)] += operation(network)
    world.after(world.random.randrange(2000), partial(_command, network))


def _attack(adversary: Adversary, network: Network) -> None:
    world = network.world
    name, victim = world.random.choice(list(ATTACKS)), world.random.choice(("alice", "bank"))
    attacks, sent = Attacks(network, adversary, victim), len(adversary.forged)
    # A change of hosts or of vetting can leave the attack without the views that it needs.
    with suppress(LedgerError):
        if adversary.is_up and attacks.sound_request().views[0].subviews:
            ATTACKS[name](attacks)
    world.counts[name] += len(adversary.forged) > sent


def _lie(adversary: Adversary, share: Share) -> Vote | None:
    world = adversary.world
    if world.random.random() < 0.6:
        return share.vote
    lie = world.random.choice(_VOTES)
    world.counts[lie] += 1
    rejection = Vote(share.record_time_us, share.root_hash, (), None)
    if lie == "two votes":
        adversary.post_vote(approval(share), adversary.node)
        return world.random.choice((approval(share), rejection))
    if lie == "vote for another":
        adversary.post_vote(approval(share), world.random.choice(("p1", "p2", "p3")))
    return {"silence": None, "false rejection": rejection}.get(lie, approval(share))


def _check(network: Network, changes_topology: bool) -> None:
    counts = network.world.counts
    _check_progress(network)
    checks.check_ledger(network)
    for member in network.honest:
        counts["commitments matched"] += sum(bool(c.agreed_us) for c in counterparties(member.disk))
        for completion in member.clients.completions:
            if completion.origin.submission_id in member.clients.stored:
                code = completion.failure.code if completion.failure else ""
                counts[_OUTCOMES.get(code, code)] += 1
    checks.check_alarms(network, changes_topology=changes_topology)
    checks.check_privacy(network)


def _check_progress(network: Network) -> None:
    """With the faults gone, nothing is left pending, and a new transaction commits."""
    for member in network.honest:
        operations.vet(member)
    network.world.run()
    issuer, owner = network.world.random.sample(("alice", "bob", "carol"), 2)
    command = compiled_coins().mint(network.parties[issuer], network.parties[owner], "last")
    node = network.home(issuer)
    name = node.submit(network.parties[issuer], [command])
    network.world.run()
    if not any(a.origin.submission_id == name and a.update_id for a in node.clients.answers):
        raise Violation("progress", f"{node.node} cannot commit once the faults have stopped")
    for each in network.trusted:
        if each.core.open_requests:
            raise Violation("progress", f"{each.node} still has a request under way")
