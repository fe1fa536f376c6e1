"""Audits a network from its nodes' folders, or one participant from its own."""

import asyncio
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, ExitStack, closing
from os import PathLike
from pathlib import Path
from typing import cast

from msgspec.structs import replace

from privity.audit.auditor import Auditor, Detail
from privity.audit.holdings import Holding, files_under
from privity.audit.log import opened
from privity.audit.one_node import audit_one_node
from privity.audit.report import Report
from privity.audit.running import audit_log
from privity.config.loading import CONFIG_FILE
from privity.config.node import Node, has_database, node_database, ordering_log
from privity.config.postgres import open_postgres
from privity.config.settings import NodeSettings, ParticipantSettings, SequencerSettings
from privity.errors import PrivityError
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import OPERATOR
from privity.sequencer.store import SequencerStore


def audit_folder(
    directory: str | PathLike[str],
    *,
    kafka: Sequence[str] = (),
    coalitions: Sequence[Sequence[NodeId]] = (),
    detail: Detail = "none",
    progress: bool = False,
) -> Report:
    """Audit the network whose nodes' folders are in `directory`. It may be running.

    If that is, or holds, the folder of one participant alone, that node is audited. `kafka`
    replaces the configured brokers. `detail` is "redacted" or "full" to describe each
    transaction. What goes wrong is reported as not checked, and never raised.
    """
    auditing = _audit(Path(directory), kafka, coalitions, detail, progress)
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return asyncio.run(auditing)
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, auditing).result()


async def _audit(
    directory: Path,
    kafka: Sequence[str],
    coalitions: Sequence[Sequence[NodeId]],
    detail: Detail,
    progress: bool,
) -> Report:
    problems: list[str] = []
    try:
        async with AsyncExitStack() as stack:
            databases = stack.enter_context(ExitStack())
            nodes = _nodes(directory, problems)
            holdings = [
                _holding(folder, node, databases, problems) for folder, node in nodes.items()
            ]
            first = next(iter(nodes.values()))
            if len(nodes) == 1 and not problems and holdings[0].database and not coalitions:
                return audit_one_node(first.genesis, holdings[0], detail)
            _check_coalitions(coalitions, holdings)
            sequencer = _sequencer(list(nodes.values()), kafka)
            auditor = Auditor(sequencer.genesis, holdings)
            auditor.notes.not_checked += problems
            log = await stack.enter_async_context(opened(ordering_log(sequencer, read_only=True)))
            start, _ = await log.bounds()
            if start:
                start = _skip_pruned(auditor, sequencer, start)
            return await audit_log(
                auditor, log, start=start, coalitions=coalitions, detail=detail, progress=progress
            )
    except (PrivityError, OSError) as error:
        return Report(not_checked=[*problems, f"anything, as {error}"])


def _nodes(directory: Path, problems: list[str]) -> dict[Path, Node[NodeSettings]]:
    if not directory.is_dir():
        raise PrivityError(f"{directory} is not a folder")
    is_node = (directory / CONFIG_FILE).exists()
    folders = (
        [directory] if is_node else sorted(p.parent for p in directory.glob(f"*/{CONFIG_FILE}"))
    )
    nodes = {}
    for folder in folders:
        try:
            node = Node(folder, NodeSettings)
        except PrivityError as error:
            problems.append(f"the node in {folder}, as {error}")
        else:
            if node.name != OPERATOR:
                nodes[folder] = node
    if not nodes:
        raise PrivityError(f"{directory} holds no folder of a node that can be read")
    if len({node.genesis.network_id for node in nodes.values()}) > 1:
        raise PrivityError(f"the nodes in {directory} belong to different networks")
    return nodes


def _holding(
    folder: Path, node: Node[NodeSettings], stack: ExitStack, problems: list[str]
) -> Holding:
    stored = files_under(folder)
    if not node.data_dir.resolve().is_relative_to(folder.resolve()):
        stored += files_under(node.data_dir)
    try:
        if postgres := node.settings.postgres:
            schema = stack.enter_context(closing(open_postgres(postgres, read_only=True)))
            stored.append((f"the schema {postgres.schema}", schema.dump))
        if isinstance(node.settings, ParticipantSettings) and has_database(node):
            database = stack.enter_context(closing(node_database(node, read_only=True)))
            return Holding(node.name, node.key_file.secrets, stored, database)
    except PrivityError as error:
        problems.append(f"the store of {node.name}, as {error}")
    return Holding(node.name, node.key_file.secrets, stored)


def _check_coalitions(coalitions: Sequence[Sequence[NodeId]], holdings: Sequence[Holding]) -> None:
    names = sorted({holding.node for holding in holdings})
    for node in (node for coalition in coalitions for node in coalition):
        if node not in names:
            raise PrivityError(f"a coalition names {node}, and the nodes are {', '.join(names)}")


def _sequencer(
    nodes: Sequence[Node[NodeSettings]], kafka: Sequence[str]
) -> Node[SequencerSettings]:
    for node in nodes:
        if isinstance(node.settings, SequencerSettings):
            if kafka and node.settings.kafka is None:
                raise PrivityError(
                    "this network orders through its embedded log, not through Kafka"
                )
            if kafka and node.settings.kafka is not None:
                brokers = replace(node.settings.kafka, brokers=tuple(kafka))
                node.settings = replace(node.settings, kafka=brokers)
            return cast("Node[SequencerSettings]", node)
    raise PrivityError("the sequencer's folder, which leads to the ordering log, is not at hand")


def _skip_pruned(auditor: Auditor, sequencer: Node[SequencerSettings], first_offset: int) -> int:
    """The sequencer's store still has the topology, and where the log was cut."""
    with closing(node_database(sequencer, read_only=True)) as database:
        store = SequencerStore(database, sequencer.genesis.network_id, read_only=True)
        position = store.first_checkpoint()
        if not first_offset <= position.next_offset <= first_offset + 1:
            raise PrivityError(
                f"the log lacks its first {first_offset} records, and was not pruned there"
            )
        changes = [change for change in store.topology_changes() if change[0] <= position.time_us]
    auditor.start_at(position, changes)
    return position.next_offset
