"""The guarantees, judged by what honest nodes have published and what their clients were told."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from privity.audit.auditor import Auditor
from privity.audit.in_memory import memory_holdings
from privity.config.key_file import Secrets
from privity.engine.identifiers import ContractId, Party
from privity.engine.transaction import Action, Contract, Create, Exercise, used_contracts, walk
from privity.participant.records import Update
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import MEDIATOR, SEQUENCER
from privity.protocol.topology import Topology
from privity.sequencer.journal import read_alarms
from privity.simulator.adversary import FORGED
from privity.simulator.coins import compiled_coins
from privity.simulator.network import MALICIOUS_NODE, Network
from privity.simulator.sequencing import LOG_KEY
from privity.simulator.world import Fault, Violation


class _Commit(NamedTuple):
    """One record time, with the projection and the effective actions of each node that has it."""

    updates: dict[NodeId, Update]
    actions: dict[NodeId, list[Action]]


def check_ledger(network: Network) -> None:
    commits: defaultdict[int, _Commit] = defaultdict(lambda: _Commit({}, {}))
    for member in network.honest:
        updates = member.read_streams().updates
        times_us = [update.record_time_us for update in updates]
        if times_us != sorted(set(times_us)):
            raise Violation("agreement", f"{member.node} published out of order")
        for update in updates:
            commit = commits[update.record_time_us]
            commit.updates[member.node] = update
            commit.actions[member.node] = [
                each for each, undone in walk(update.roots) if not undone
            ]
    ordered = dict(sorted(commits.items()))
    _check_authority(ordered)
    _check_spending(network, ordered)
    _check_atomicity(network, ordered)
    _check_agreement(network, ordered)
    _check_completions(network, ordered)


def _check_authority(commits: dict[int, _Commit]) -> None:
    times_us: dict[str, int] = {}
    for time_us, commit in commits.items():
        for node, update in commit.updates.items():
            if update.workflow_id == FORGED:
                raise Violation("authority", f"{node} committed a forged request")
            if times_us.setdefault(update.update_id, time_us) != time_us:
                raise Violation("authority", f"{node} committed a replayed request")


def _check_spending(network: Network, commits: dict[int, _Commit]) -> None:
    """Each contract with an honest signatory is created, then used, then consumed at most once."""
    dishonest = (network.parties["mallory"],) if network.adversary else ()
    created: set[ContractId] = set()
    consumed: set[ContractId] = set()
    for commit in commits.values():
        actions = {each.seed: each for own in commit.actions.values() for each in own}.values()
        created.update(each.contract.id for each in actions if isinstance(each, Create))
        for action in sorted(actions, key=_consumes):
            for contract in used_contracts(action):
                if contract.signatories != dishonest:
                    if contract.id in consumed or contract.id not in created:
                        raise Violation("no double spend", f"{contract.id} is used while inactive")
                    if _consumes(action):
                        consumed.add(contract.id)


def _consumes(action: Action) -> bool:
    return isinstance(action, Exercise) and action.consuming


def _check_atomicity(network: Network, commits: dict[int, _Commit]) -> None:
    """An action that one honest node committed is on every honest node of its informees."""
    honest = {member.node for member in network.honest}
    topology, changes = Topology(network.genesis), _topology_changes(network)[::-1]
    for time_us, commit in commits.items():
        while changes and changes[-1][0] < time_us:
            changed_us, payload = changes.pop()
            topology.replay(payload, changed_us)
        seeds = {node: {each.seed for each in own} for node, own in commit.actions.items()}
        for node, actions in commit.actions.items():
            for action in actions:
                for other in honest.intersection(_hosts(topology, action.informees)):
                    if action.seed not in seeds.get(other, ()):
                        raise Violation("atomicity", f"{other} lacks an action that {node} has")


def _topology_changes(network: Network) -> list[tuple[int, bytes]]:
    return network.mediators[0].disk.query("SELECT * FROM topology_changes ORDER BY 1")


def _hosts(topology: Topology, parties: frozenset[Party]) -> Iterator[NodeId]:
    for party in parties:
        if hosting := topology.hosting(party):
            yield from hosting.nodes


def _check_agreement(network: Network, commits: dict[int, _Commit]) -> None:
    """Each store holds exactly the contracts that the updates of all nodes leave active."""
    creations: dict[ContractId, tuple[int, Contract]] = {}
    archived: set[ContractId] = set()
    for time_us, commit in commits.items():
        for action in (each for own in commit.actions.values() for each in own):
            if isinstance(action, Create):
                creations.setdefault(action.contract.id, (time_us, action.contract))
            elif isinstance(action, Exercise) and action.consuming:
                archived.add(action.contract.id)
    topology = network.topology
    for member in network.honest:
        active = {contract.id for contract in member.active_contracts()}
        for contract_id, (time_us, contract) in creations.items():
            since = (topology.hosted_since_us(each, member.node) for each in contract.stakeholders)
            follows = any(since_us is not None and since_us < time_us for since_us in since)
            if follows and (contract_id in active) == (contract_id in archived):
                raise Violation("agreement", f"{member.node} differs on contract {contract_id}")


def _check_completions(network: Network, commits: dict[int, _Commit]) -> None:
    committed = {
        each.workflow_id for commit in commits.values() for each in commit.updates.values()
    }
    for member in network.honest:
        clients = member.clients
        if any(answer not in clients.completions for answer in clients.answers):
            raise Violation("durability", f"{member.node} has lost what it acknowledged")
        counts = Counter(each.origin.submission_id for each in clients.completions)
        if any(counts[name] != 1 for name in (*clients.stored, *counts)):
            raise Violation("one completion", f"a submission to {member.node} has none, or two")
        commands = [each.origin.command_id for each in clients.completions if not each.failure]
        if len(set(commands)) != len(commands):
            raise Violation("one completion", f"a command to {member.node} committed twice")
        for completion in clients.completions + clients.answers_before_restore:
            if (completion.origin.submission_id in committed) != (completion.failure is None):
                raise Violation("atomicity", f"{member.node} reported the wrong outcome")


def check_alarms(network: Network, *, changes_topology: bool) -> None:
    """A request that loses a race with the topology, or has a wild time, looks like an attack."""
    counts = network.world.counts
    for member in network.trusted:
        for cause in (cause for alarm in read_alarms(member.disk) for cause in alarm.causes):
            counts["alarm"] += 1
            if cause.startswith("the commitment of"):
                is_malicious = network.adversary and MALICIOUS_NODE in cause
                if not is_malicious and not counts["change of hosts"]:
                    raise Violation("agreement", f"{member.node} finds that {cause}")
            elif not (network.adversary or changes_topology) and not (
                counts[Fault.CLOCK_SKEW] and "valid for too long" in cause
            ):
                raise Violation("no false alarm", f"{member.node} finds that {cause}")


def check_privacy(network: Network) -> None:
    secrets = {
        node: Secrets.of(keys, LOG_KEY if node == SEQUENCER else None)
        for node, keys in network.keys.items()
    }
    disks = {SEQUENCER: network.log.replicas[0].disk, MEDIATOR: network.mediators[0].disk}
    disks |= {node: member.disk for node, member in network.participants.items()}
    auditor = Auditor(
        network.genesis,
        memory_holdings(secrets, disks),
        dishonest=[MALICIOUS_NODE] if network.adversary else [],
        reinterpret=compiled_coins().engine.reinterpret,
    )
    for record in network.log.records:
        auditor.read(record)
    auditor.search_stores()
    report = auditor.report()
    for problem in (*(finding.message for finding in report.findings), *report.not_checked):
        raise Violation("privacy", problem)
