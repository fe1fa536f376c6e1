"""`privity keys`."""

import argparse
import asyncio

from privity.cli.node_options import add_config, configured_node
from privity.cli.parsing import add_action
from privity.config.files import ConfigError
from privity.config.key_file import write_keys
from privity.config.rotation import forget_retired_keys
from privity.config.settings import NodeSettings, Secret


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    encrypt = add_action(
        actions, "encrypt", "Encrypt the key file with the configured passphrase.", _encrypt
    )
    add_config(encrypt)
    encrypt.add_argument(
        "--new-passphrase-file", metavar="FILE", help="change to the passphrase in this file"
    )
    summary = "Delete the encryption keys that rotations have retired. It cannot be undone."
    add_config(add_action(actions, "forget", summary, _forget))


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _encrypt(arguments: argparse.Namespace) -> int:
    node, new_file = configured_node(arguments, NodeSettings), arguments.new_passphrase_file
    passphrase = Secret(file=new_file) if new_file else node.settings.passphrase
    if passphrase is None:
        raise ConfigError('set `passphrase = { file = "..." }` or `{ env = "..." }` first')
    write_keys(node.key_file.path, node.name, node.key_file.secrets, passphrase.read())
    print(f"Encrypted {node.key_file.path}")
    if new_file:
        print("Point `passphrase` at the new passphrase.")
    print("If the node runs, restart it: it needs the passphrase to follow a rotation.")
    return 0


def _forget(arguments: argparse.Namespace) -> int:
    node = configured_node(arguments, NodeSettings)
    forgotten = asyncio.run(forget_retired_keys(node))
    print(f"Encryption keys deleted: {forgotten}; still needed: {len(node.keys.encryption)}")
    return 0
