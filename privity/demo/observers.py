"""What the sequencer and the mediator can read of one request, with their own keys."""

from collections.abc import Iterator
from contextlib import aclosing
from pathlib import Path
from typing import Final

from privity.audit.log import read_records
from privity.config.node import Node, ordering_log
from privity.config.settings import MediatorSettings, SequencerSettings
from privity.errors import PrivityError
from privity.protocol import wire
from privity.protocol.genesis import MEDIATOR, SEQUENCER
from privity.protocol.payloads import RootHash, SealedTree, content_of
from privity.protocol.sealing import Unsealer
from privity.protocol.topology import Topology
from privity.protocol.tree import BlindedTree, Roster
from privity.sequencer.ordering import Ordering, Sequenced

_KINDS: Final = {RootHash: "root hash", SealedTree: "sealed tree"}


async def observers_lines(directory: Path, update_id: str) -> dict[str, list[str]]:
    root_hash = bytes.fromhex(update_id)
    sequencer = Node(directory / SEQUENCER, SequencerSettings)
    ordering = Ordering(sequencer.genesis, sequencer.log_key)
    async with aclosing(read_records(ordering_log(sequencer, read_only=True))) as records:
        async for record in records:
            for batch in ordering.read(record):
                if batch.envelopes and root_hash in batch.envelopes[0].payload:
                    mediator = Node(directory / MEDIATOR, MediatorSettings)
                    tree = _open_tree(batch, root_hash, mediator, ordering.topology)
                    return {
                        "The sequencer saw": list(_envelope_lines(batch)),
                        "The mediator saw": list(_tree_lines(tree)),
                    }
    raise PrivityError(f"the ordering log holds no request for update {update_id}")


def _envelope_lines(batch: Sequenced) -> Iterator[str]:
    yield f"{len(batch.envelopes)} envelopes from {batch.sender}:"
    for envelope in batch.envelopes:
        kind = _KINDS.get(type(content_of(envelope)), "sealed view")
        yield f"{kind:11} {len(envelope.payload):5} bytes to {' '.join(envelope.recipients[-1])}"


def _open_tree(
    batch: Sequenced, root_hash: bytes, mediator: Node[MediatorSettings], topology: Topology
) -> BlindedTree:
    (sealed,) = (c for c in map(content_of, batch.envelopes) if isinstance(c, SealedTree))
    return wire.decode(Unsealer(mediator.keys, topology).open(sealed, root_hash), BlindedTree)


def _tree_lines(tree: BlindedTree) -> Iterator[str]:
    yield f"{len(tree.views)} views, each as a hash:"
    depths = [0]
    for view in tree.views:
        depth = depths.pop() if depths else 0
        depths += [depth + 1] * view.subview_count
        roster = wire.decode(view.roster, Roster)
        voters = " ".join("/".join(quorum.nodes) for quorum in roster.quorums)
        yield f"{'  ' * depth}{view.body_hash.hex()[:8]} for {' '.join(roster.nodes)}"
        yield f"{'  ' * depth}  needs the votes of {voters}"
