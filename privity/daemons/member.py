"""What the daemons of the participant and of the mediator share."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from privity.config.files import ConfigError, hold_folder
from privity.config.node import Node, node_database
from privity.config.settings import MemberSettings
from privity.daemons.outages import Life, outlast_outages
from privity.database import Database
from privity.protocol.keys import PrivateKeys
from privity.protocol.member import MemberCore
from privity.protocol.topology import Topology
from privity.sequencer.journal import Journal
from privity.sequencer.link import Link
from privity.sequencer.shell import Shell


@contextmanager
def open_database(node: Node[MemberSettings]) -> Iterator[Database]:
    with hold_folder(node.data_dir), closing(node_database(node)) as database:
        yield database


async def run_member(node: Node[MemberSettings], life: Life) -> None:
    with hold_folder(node.data_dir):
        await outlast_outages(partial(node_database, node), life)


def member_shell(core: MemberCore, journal: Journal, link: Link) -> Shell:
    shell = Shell(core, link)
    journal.signed_delivery = shell.evidence
    journal.checks.append(lambda: _check_keys(link.keys, journal.topology))
    _check_keys(link.keys, journal.topology)
    link.topology = journal.topology
    return shell


def _check_keys(keys: PrivateKeys, topology: Topology) -> None:
    """A node that could not open its messages would take them for malformed, and fork."""
    current = topology.encryption_keys(keys.node)[:1]
    if current and all(own.public != current[0] for own in keys.encryption):
        raise ConfigError(
            f"the key file lacks an encryption key that {keys.node} needs: after a rotation,"
            " restore with the newest key file, or from a newer backup"
        )
