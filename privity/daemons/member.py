"""What the daemons of the participant and of the mediator share."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from privity.config.files import hold_folder
from privity.config.node import Node, node_database
from privity.config.settings import MemberSettings
from privity.database import Database
from privity.protocol.member import MemberCore
from privity.sequencer.journal import Journal
from privity.sequencer.link import Link
from privity.sequencer.shell import Shell


@contextmanager
def open_database(node: Node[MemberSettings]) -> Iterator[Database]:
    with hold_folder(node.data_dir), closing(node_database(node)) as database:
        yield database


def member_shell(core: MemberCore, journal: Journal, link: Link) -> Shell:
    shell = Shell(core, link)
    journal.signed_delivery = shell.evidence
    link.topology = journal.topology
    return shell
