"""Writes the folders of a new network, or of one participant that wants to join a network."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from privity.config.files import ConfigError, write_atomically
from privity.config.key_file import Secrets, write_keys
from privity.config.loading import CONFIG_FILE, CONFIG_VERSION
from privity.config.postgres import url_settings
from privity.config.public_files import write_genesis
from privity.config.settings import Kafka, split_address
from privity.participant.api.settings import Ports
from privity.protocol.crypto import KEY_BYTES
from privity.protocol.genesis import MEDIATOR, OPERATOR, SEQUENCER, Genesis, Parameters
from privity.protocol.keys import PrivateKeys, found_network

GENESIS_FILE: Final = "genesis.json"
OPERATOR_FILE: Final = "operator.toml"
_OPERATOR_KEYS_FILE: Final = "operator-keys.json"


@dataclass(frozen=True)
class Plan:
    """One participant for each of `api_ports`, and one sequencer for each of `sequencers`."""

    api_ports: Sequence[Ports]
    sequencers: Sequence[str]
    mediators: int = 1
    kafka: Sequence[str] = ()
    parameters: Parameters = field(default_factory=Parameters)
    # A URL for each role whose nodes get a schema there.
    postgres: Mapping[str, str] = field(default_factory=dict)


def replica_names(role: str, count: int) -> list[str]:
    return [role if number == 1 else f"{role}{number}" for number in range(1, count + 1)]


def new_topic(brokers: Sequence[str], genesis: Genesis) -> Kafka:
    return Kafka(brokers=tuple(brokers), topic=f"privity-{genesis.network_id[-16:]}")


def found(directory: Path, plan: Plan) -> dict[str, str]:
    """Returns the role of each folder written, in the order in which to start them."""
    if len(plan.sequencers) > 1 and not plan.kafka:
        raise ConfigError("the embedded log serves one sequencer: several need --kafka")
    ports = [port for each in plan.api_ports for port in (each.http, each.grpc)]
    for address in plan.sequencers:
        if split_address(address)[1] in ports:
            raise ConfigError(f"{address} cannot serve both a sequencer and a Ledger API")
    genesis, keys = found_network(len(plan.api_ports), os.urandom, plan.parameters)
    sequencers = replica_names(SEQUENCER, len(plan.sequencers))
    mediators = replica_names(MEDIATOR, plan.mediators)
    participants = [f"p{number}" for number in range(1, len(plan.api_ports) + 1)]
    for name in (GENESIS_FILE, _OPERATOR_KEYS_FILE, *sequencers, *mediators, *participants):
        if os.path.lexists(directory / name):
            raise ConfigError(f"{directory / name} exists already: choose a new folder")
    log_key = os.urandom(KEY_BYTES)
    for name, address in zip(sequencers, plan.sequencers, strict=True):
        text = _heading(SEQUENCER) + _table(None, {"listen": address})
        if plan.kafka:
            topic = new_topic(plan.kafka, genesis).topic
            text += _table("kafka", {"brokers": plan.kafka, "topic": topic})
        _write_node(directory / name, text, genesis, keys[SEQUENCER], log_key)
    for turn, name in enumerate(mediators):
        text = _heading(MEDIATOR) + _sequencers(plan.sequencers, turn)
        _write_node(directory / name, text, genesis, keys[MEDIATOR])
    for turn, (name, own) in enumerate(zip(participants, plan.api_ports, strict=True)):
        write_participant(directory / name, genesis, keys[name], plan.sequencers, own, turn)
    text = _heading(OPERATOR) + _table(None, {"keys_file": _OPERATOR_KEYS_FILE})
    write_atomically(directory / OPERATOR_FILE, (text + _sequencers(plan.sequencers, 0)).encode())
    write_keys(directory / _OPERATOR_KEYS_FILE, OPERATOR, Secrets.of(keys[OPERATOR]))
    roles = (
        dict.fromkeys(sequencers, SEQUENCER)
        | dict.fromkeys(mediators, MEDIATOR)
        | dict.fromkeys(participants, "participant")
    )
    for name, role in roles.items():
        if role in plan.postgres:
            add_postgres(directory / name, plan.postgres[role], name, genesis)
    # Written last, so that its presence shows that the network is whole.
    write_genesis(directory / GENESIS_FILE, genesis)
    return roles


def add_postgres(folder: Path, url: str, name: str, genesis: Genesis) -> None:
    """The schema is named after the network too, so that several can share a database."""
    schema = f"{name[:54].replace('-', '_')}_{genesis.network_id[-8:]}"
    table = _table("postgres", {"schema": schema, **url_settings(url, folder)})
    write_atomically(folder / CONFIG_FILE, (folder / CONFIG_FILE).read_bytes() + table.encode())


def write_participant(
    folder: Path,
    genesis: Genesis,
    keys: PrivateKeys,
    sequencers: Sequence[str],
    ports: Ports,
    turn: int = 0,
) -> None:
    api = _table("api", {"http_port": ports.http, "grpc_port": ports.grpc})
    _write_node(
        folder, _heading("participant") + _sequencers(sequencers, turn) + api, genesis, keys
    )


def _write_node(
    folder: Path, text: str, genesis: Genesis, keys: PrivateKeys, log_key: bytes | None = None
) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_keys(folder / "keys.json", keys.node, Secrets.of(keys, log_key))
    write_genesis(folder / GENESIS_FILE, genesis)
    write_atomically(folder / CONFIG_FILE, text.encode())


def _heading(role: str) -> str:
    return _table(None, {"version": CONFIG_VERSION, "role": role})


def _sequencers(addresses: Sequence[str], turn: int) -> str:
    """Members try the addresses in order, so each starts at another one."""
    first = turn % len(addresses)
    return _table("sequencers", {"addresses": [*addresses[first:], *addresses[:first]]})


def _table(name: str | None, settings: Mapping[str, object]) -> str:
    # JSON's numbers, strings and arrays are TOML too.
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
    return f"\n[{name}]\n{lines}" if name else lines
