"""Replaces a node's keys while it runs. Each step can be repeated after a failure."""

import os

from msgspec.structs import replace

from privity.config.files import ConfigError
from privity.config.key_file import KeyFile, Secrets
from privity.config.node import Node, tool_link
from privity.config.settings import NodeSettings
from privity.protocol.crypto import KEY_BYTES
from privity.protocol.topology_requests import rotate_keys
from privity.sequencer.inspection import inspect
from privity.sequencer.link import MemberRefused


def prepare_rotation(key_file: KeyFile) -> Secrets:
    """Returns the secrets that the file will hold once the rotation is sequenced.

    The new keys reach the disk first, since peers encrypt to them from that moment on.
    """
    if key_file.secrets.next_signing is None:
        encryption = (os.urandom(KEY_BYTES), *key_file.secrets.encryption)
        fresh = replace(key_file.secrets, encryption=encryption, next_signing=os.urandom(KEY_BYTES))
        key_file.replace(fresh)
    secrets = key_file.secrets
    return replace(secrets, signing=secrets.next_signing, next_signing=None)


async def rotate(node: Node[NodeSettings]) -> None:
    link = tool_link(node)
    rotated = prepare_rotation(node.key_file)
    new_keys = rotated.keys(node.name)
    try:
        async with inspect(link) as inspection:
            topology = inspection.topology
            if new_keys.signing.public not in topology.signing_keys(node.name):
                await inspection.change(rotate_keys(topology, new_keys))
    except MemberRefused:
        # An earlier attempt may have been sequenced so long ago that only the new key counts.
        link.keys = new_keys
        (await link.connect_to_any("inspect")).channel.close()
    node.key_file.replace(rotated)


async def forget_retired_keys(node: Node[NodeSettings]) -> int:
    """Delete the encryption keys that nobody may use any more. Returns how many."""
    async with inspect(tool_link(node)) as inspection:
        topology, answer = inspection.topology, inspection.answer
    if node.key_file.secrets.next_signing is not None:
        raise ConfigError("a rotation is under way: finish it with `privity topology rotate-keys`")
    lag_us = max((each.lag_us for each in answer.members if each.node == node.name), default=0)
    # What the node has yet to read, and the requests still open then, may use a retired key.
    open_us = topology.parameters.decision_delay_us
    usable = inspection.encryption_keys_since(node.name, answer.clock_us - lag_us - open_us)
    kept = tuple(key.secret for key in node.keys.encryption if key.public in usable)
    forgotten = len(node.keys.encryption) - len(kept)
    if forgotten:
        node.key_file.replace(replace(node.key_file.secrets, encryption=kept))
    return forgotten
