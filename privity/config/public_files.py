"""The files that organisations hand each other: the genesis, and a request to join."""

from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import asdict

from privity.config.files import ConfigError, read_document, write_document
from privity.protocol.genesis import Genesis, Identity, NodeName, Parameters, PublicKey
from privity.protocol.topology_changes import JoinRequest


class _Node(msgspec.Struct):
    node: NodeName
    root_key: PublicKey
    signing_key: PublicKey
    encryption_key: PublicKey


class _GenesisFile(msgspec.Struct):
    network_id: str
    parameters: dict[str, Any]
    nodes: list[_Node]


class _JoinRequestFile(msgspec.Struct):
    identity: _Node
    signature: bytes


def write_genesis(path: Path, genesis: Genesis) -> None:
    nodes = [_Node(**asdict(identity)) for identity in genesis.identities]
    content = _GenesisFile(genesis.network_id, asdict(genesis.parameters), nodes)
    write_document(path, "genesis file", content)


def read_genesis(path: Path) -> Genesis:
    content = read_document(path, "genesis file", _GenesisFile)
    identities = tuple(Identity(**asdict(node)) for node in content.nodes)
    known = {
        name: value
        for name, value in content.parameters.items()
        if name in Parameters.__struct_fields__
    }
    genesis = Genesis(Parameters(**known), identities)
    if genesis.network_id != content.network_id:
        raise ConfigError(f"the genesis file {path} has been changed since the network was founded")
    return genesis


def write_join_request(path: Path, request: JoinRequest) -> None:
    content = _JoinRequestFile(_Node(**asdict(request.identity)), request.signature)
    write_document(path, "join request", content)


def read_join_request(path: Path) -> JoinRequest:
    content = read_document(path, "join request", _JoinRequestFile)
    return JoinRequest(Identity(**asdict(content.identity)), content.signature)
