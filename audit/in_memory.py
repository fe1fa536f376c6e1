"""Audits a network that has no folders, such as that of a test."""

from collections.abc import Callable, Mapping

from privity.audit.auditor import Auditor
from privity.audit.holdings import Holding
from privity.audit.log import opened
from privity.audit.report import Report
from privity.audit.running import audit_log
from privity.config.key_file import Secrets
from privity.database import Database
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import SERVICES, Genesis
from privity.sequencer.log import OrderingLog


def memory_holdings(
    secrets: Mapping[NodeId, Secrets], databases: Mapping[NodeId, Database]
) -> list[Holding]:
    return [
        Holding(
            node,
            secrets[node],
            [("its store", database.dump)],
            None if node in SERVICES else database,
        )
        for node, database in databases.items()
    ]


async def audit_in_memory(
    genesis: Genesis,
    secrets: Mapping[NodeId, Secrets],
    databases: Mapping[NodeId, Database],
    open_log: Callable[[], OrderingLog],
) -> Report:
    auditor = Auditor(genesis, memory_holdings(secrets, databases))
    async with opened(open_log()) as log:
        return await audit_log(auditor, log)
