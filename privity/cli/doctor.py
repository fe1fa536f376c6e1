"""`privity doctor`. It changes nothing, and works whether or not the node runs."""

import argparse
import asyncio
import os
import shutil
from collections.abc import Awaitable, Callable
from contextlib import closing
from functools import partial
from typing import Final, TypeAlias

from privity.cli.node_options import add_config, configured_node
from privity.config.files import ConfigError
from privity.config.node import LOG_FILE, Node, has_database, kafka_log, node_database, tool_link
from privity.config.postgres import open_postgres
from privity.config.settings import Kafka, NodeSettings, ParticipantSettings, SequencerSettings
from privity.config.tls import server_context
from privity.daemons.sequencer import check_exposure
from privity.database import Database
from privity.errors import PrivityError
from privity.sequencer.embedded_log import wall_clock_us
from privity.sequencer.journal import check_owner
from privity.sequencer.link import Link, Route
from privity.sequencer.store import SequencerStore

_LOW_DISK_BYTES: Final = 1 << 30
_MAX_SKEW_US: Final = 2_000_000

# Returns what it found to be right. It raises `Advice`, or any other `PrivityError` to fail.
Check: TypeAlias = Callable[[], Awaitable[str]]


class Advice(PrivityError):
    """The node works, and is not fit for production."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits with 1 if a check fails. Warnings do not count."
    add_config(parser)


def run(arguments: argparse.Namespace) -> int:
    node = configured_node(arguments, NodeSettings)
    print(f"ok       the settings, genesis and keys of {node.name} fit together")
    return asyncio.run(_examine(node))


async def _examine(node: Node[NodeSettings]) -> int:
    status = 0
    for check in _checks(node):
        try:
            print(f"ok       {await check()}")
        except Advice as advice:
            print(f"warning  {advice}")
        except (PrivityError, OSError) as error:
            print(f"FAILED   {error}")
            status = 1
    return status


def _checks(node: Node[NodeSettings]) -> list[Check]:
    checks: list[Check] = [partial(_key_file, node)]
    if node.role != "operator":
        checks += [partial(_folder, node), partial(_database, node)]
    if isinstance(node.settings, SequencerSettings):
        kafka = node.settings.kafka
        log = partial(_topic, node, kafka) if kafka else partial(_embedded_log, node)
        return [*checks, partial(_listener, node.settings), log]
    if isinstance(node.settings, ParticipantSettings):
        checks.append(partial(_api, node.settings))
    return checks + [partial(_sequencer, node, route) for route in tool_link(node).routes]


async def _key_file(node: Node[NodeSettings]) -> str:
    if node.key_file.secrets.next_signing is not None:
        raise Advice("a key rotation is unfinished: run `privity topology rotate-keys`")
    if not node.key_file.is_encrypted:
        raise Advice("the key file is not encrypted: set `passphrase`, run `privity keys encrypt`")
    return "the key file is encrypted"


async def _folder(node: Node[NodeSettings]) -> str:
    folder = node.data_dir
    if not folder.exists():
        raise Advice(f"{folder} does not exist, and will be made at the first start")
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise ConfigError(f"cannot write to {folder}: make it a folder that this user owns")
    if folder.stat().st_mode & 0o007:
        raise Advice(f"any user can look into the data folder: run chmod 700 {folder}")
    free = shutil.disk_usage(folder).free
    if free < _LOW_DISK_BYTES:
        raise Advice(f"only {free >> 20} MiB are free in {folder}: prune, or add space")
    return f"{free >> 30} GiB are free in {folder}"


async def _database(node: Node[NodeSettings]) -> str:
    if not has_database(node):
        return "the database will be made at the first start"
    with closing(node_database(node, read_only=True)) as database:
        if node.store_in_postgres:
            _check_durability(database)
        elif (verdict := database.query("PRAGMA quick_check(1)")[0][0]) != "ok":
            raise ConfigError(f"{node.database_file} is damaged ({verdict}): restore a backup")
        if node.role == "sequencer":
            SequencerStore(database, node.genesis.network_id, read_only=True)
        else:
            check_owner(database, node.genesis, node.name)
    return "the database is sound, and is this node's"


def _check_durability(postgres: Database) -> None:
    if postgres.query("SHOW fsync") != [("on",)]:
        raise Advice("PostgreSQL can lose commits in a power failure: set fsync = on")


async def _listener(settings: SequencerSettings) -> str:
    check_exposure(settings)
    if server_context(settings.tls) is None:
        raise Advice(f"members connect to {settings.listen} without TLS: add a [tls] table")
    return "the certificate matches its key"


async def _embedded_log(node: Node[NodeSettings]) -> str:
    if postgres := node.settings.postgres:
        with closing(open_postgres(postgres, read_only=True)) as database:
            if node.database_file.exists() and not database.tables():
                raise ConfigError(f"the schema {postgres.schema} has lost the ordering log")
            _check_durability(database)
        return f"the ordering log is in PostgreSQL, in the schema {postgres.schema}"
    path = node.data_dir / LOG_FILE
    if node.database_file.exists() and not path.exists():
        raise ConfigError(f"the ordering log {path} is missing: restore it from a backup")
    return f"the ordering log is embedded, in {path}"


async def _topic(node: Node[NodeSettings], kafka: Kafka) -> str:
    review = await kafka_log(kafka, node.genesis.parameters).review()
    if review is None:
        raise Advice(f"Kafka has no topic {kafka.topic}: only a sequencer's first start makes it")
    faults, replicas = review
    if faults:
        raise ConfigError(f"the topic {kafka.topic} is unsafe: {'; '.join(faults)}")
    if replicas < 3:
        raise Advice(
            f"the topic {kafka.topic} has a replication factor of {replicas}: raise it to 3"
        )
    return f"the topic {kafka.topic} has safe settings and {replicas} replicas"


async def _api(settings: ParticipantSettings) -> str:
    server_context(settings.api.tls)
    if settings.api.auth is None:
        raise Advice("the Ledger API takes no tokens, so it serves only loopback: add [api.auth]")
    if settings.api.tls is None:
        raise Advice("tokens reach the Ledger API unencrypted: add [api.tls]")
    return "the Ledger API has TLS and takes tokens"


async def _sequencer(node: Node[NodeSettings], route: Route) -> str:
    connection = await Link(node.genesis, node.keys, [route]).connect("inspect")
    connection.channel.close()
    skew_us = abs(connection.answer.clock_us - wall_clock_us())
    if skew_us > _MAX_SKEW_US:
        raise Advice(
            f"this clock is {skew_us / 1e6:.0f} s off that of {route.name}: run NTP on both"
        )
    return f"the sequencer at {route.name} accepts {node.name}, and the clocks agree"
