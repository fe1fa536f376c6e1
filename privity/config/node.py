"""A configured node: its settings with the genesis and keys that they name."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Final, Generic, TypeVar, cast

from privity.config.files import ConfigError
from privity.config.key_file import KeyFile
from privity.config.loading import load_settings
from privity.config.postgres import open_postgres
from privity.config.public_files import read_genesis
from privity.config.settings import (
    Kafka,
    MemberSettings,
    NodeSettings,
    ParticipantSettings,
    Postgres,
    SequencerSettings,
    split_address,
)
from privity.config.tls import client_context, own_server_context
from privity.database import Database, SqliteDatabase
from privity.protocol.genesis import SERVICES, Parameters
from privity.sequencer.embedded_log import LOG_PRAGMAS, EmbeddedLog
from privity.sequencer.link import Link, Route, tcp_route
from privity.sequencer.log import OrderingLog
from privity.sequencer.store import STORE_PRAGMAS
from privity.sequencer.submission import max_submission_bytes

if TYPE_CHECKING:
    from privity.sequencer.kafka_log import KafkaLog

LOG_FILE: Final = "ordering-log.db"
# Pruning overwrites what it deletes, and shrinks the file.
_MEMBER_PRAGMAS: Final = ("auto_vacuum = INCREMENTAL", "secure_delete = ON")

S = TypeVar("S", bound=NodeSettings, covariant=True)


class Node(Generic[S]):
    """Reading a node changes nothing and takes no lock, so tools may do it while it runs."""

    def __init__(
        self, path: Path, kind: type[S], overrides: Mapping[str, object] | None = None
    ) -> None:
        self.settings = settings = load_settings(path, kind, overrides)
        self.role = str(settings.__struct_config__.tag)
        self.genesis = read_genesis(Path(settings.genesis_file))
        passphrase = settings.passphrase.read() if settings.passphrase else None
        self.key_file = KeyFile(Path(settings.keys_file), passphrase)
        self.keys = self.key_file.keys
        self.name = self.keys.node
        self.data_dir = Path(settings.data_dir)
        self.database_file = self.data_dir / f"{self.role}.db"
        self._check_keys()

    def _check_keys(self) -> None:
        is_participant = isinstance(self.settings, ParticipantSettings)
        if self.name in SERVICES if is_participant else self.name != self.role:
            raise ConfigError(
                f"{self.key_file.path} holds the keys of {self.name}, not of a {self.role}"
            )
        for identity in self.genesis.identities:
            if identity.node == self.name and identity.root_key != self.keys.root.public:
                raise ConfigError(
                    f"the keys in {self.key_file.path} are not those of {self.name} in the network"
                    f" of {self.settings.genesis_file}"
                )

    @property
    def store_in_postgres(self) -> Postgres | None:
        """A sequencer's own store is always a file: its `postgres` holds the ordering log."""
        return None if isinstance(self.settings, SequencerSettings) else self.settings.postgres

    @property
    def log_key(self) -> bytes:
        if self.key_file.secrets.log_key is None:
            raise ConfigError(f"{self.key_file.path} holds no key for the ordering log")
        return self.key_file.secrets.log_key


def member_link(node: Node[MemberSettings], routes: Sequence[Route] = ()) -> Link:
    """To the configured sequencers, unless `routes` are given."""
    sequencers = node.settings.sequencers
    if not routes:
        tls = client_context(sequencers.tls)
        routes = [tcp_route(*split_address(address), tls) for address in sequencers.addresses]
    return Link(node.genesis, node.keys, routes, refresh_keys=node.key_file.refresh)


def tool_link(node: Node[NodeSettings]) -> Link:
    """For a command that acts as this node, whatever its role."""
    settings = node.settings
    if not isinstance(settings, SequencerSettings):
        return member_link(cast(Node[MemberSettings], node))
    host, port = split_address(settings.listen)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    tls = own_server_context() if settings.tls else None
    return Link(node.genesis, node.keys, [tcp_route(host, port, tls)])


def has_database(node: Node[NodeSettings]) -> bool:
    """False until the node's first start."""
    if node.store_in_postgres is None:
        return node.database_file.exists()
    with closing(node_database(node, read_only=True)) as database:
        return bool(database.tables())


def started_node(node: Node[S]) -> Node[S]:
    if not has_database(node):
        raise ConfigError(f"{node.name} has no store yet: it makes one at its first start")
    return node


def node_database(
    node: Node[NodeSettings], *, read_only: bool = False, owner: bool = True
) -> Database:
    """A tool that writes beside the running node is not the `owner`."""
    if node.store_in_postgres is not None:
        return open_postgres(node.store_in_postgres, owner=owner, read_only=read_only)
    pragmas = STORE_PRAGMAS if isinstance(node.settings, SequencerSettings) else _MEMBER_PRAGMAS
    return SqliteDatabase(node.database_file, read_only=read_only, pragmas=pragmas)


def ordering_log(node: Node[SequencerSettings], *, read_only: bool = False) -> OrderingLog:
    if node.settings.kafka is not None:
        return kafka_log(node.settings.kafka, node.genesis.parameters)
    if node.settings.postgres is not None:
        return EmbeddedLog(open_postgres(node.settings.postgres, read_only=read_only))
    path = node.data_dir / LOG_FILE
    return EmbeddedLog(SqliteDatabase(path, read_only=read_only, pragmas=LOG_PRAGMAS))


def kafka_log(settings: Kafka, parameters: Parameters) -> "KafkaLog":
    # Importing aiokafka is slow, and only a sequencer on Kafka needs it.
    from privity.sequencer.kafka_log import KafkaAccess, KafkaLog

    sasl = settings.sasl
    access = KafkaAccess(
        settings.brokers,
        settings.topic,
        client_context(settings.tls),
        (sasl.mechanism, sasl.username, sasl.password.read()) if sasl else None,
    )
    # The largest submission, after others that almost fill a record, padded and framed.
    return KafkaLog(access, max_submission_bytes(parameters) + (3 << 20))
