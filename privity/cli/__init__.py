"""The `privity` command. Only the chosen subcommand's module is imported, for a quick start.

Each module `privity.cli.NAME` has `configure(parser)` and `run(arguments) -> int`.
"""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from privity import __version__
from privity.errors import PrivityError

COMMANDS: dict[str, str] = {
    # Daml projects
    "new": "Start a Daml project.",
    "build": "Compile a Daml project to a DAR.",
    "test": "Run the scripts of a Daml project or a DAR.",
    "dar": "Validate or inspect a DAR.",
    # Networks
    "demo": "Show a private, atomic swap across four participants.",
    "sandbox": "Run a whole network on this machine.",
    "network": "Found a network: write a folder for each of its nodes.",
    "participant": "Run or prune a participant node, or list its alarms and commitments.",
    "sequencer": "Run a sequencer node, or prune its ordering log.",
    "mediator": "Run a mediator node, or list its alarms.",
    "topology": "Show or change a network's members, keys, hosts and vetted packages.",
    "keys": "Encrypt a node's key file, or delete its retired keys.",
    "backup": "Copy a running node's settings, keys and store into a folder.",
    "restore": "Bring a node back from a backup.",
    "status": "Show whether nodes are connected and up to date.",
    "doctor": "Check a node's settings, database and connections.",
    # A running ledger
    "script": "Run a Daml script against a running ledger.",
    "ledger": "Upload DARs, and list parties, contracts and transactions.",
    # Evidence
    "audit": "Check who can read what, on a network's own files.",
    "prove": "Export one view of a committed transaction, as a proof.",
    "verify": "Check a proof against a network's public keys.",
    "simulate": "Test the protocol under random faults and attacks.",
    "bench": "Measure throughput, latency and cost.",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="privity", description="A Daml ledger in Python.")
    parser.add_argument("--version", action="version", version=f"privity {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    if not words:
        parser.print_help(sys.stderr)
        return 2
    arguments = parser.parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has every letter.
    try:
        return int(arguments.run(arguments))
    except BrokenPipeError:
        # The reader left, as `head` does. Python flushes once more at exit: give that a sink.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (PrivityError, OSError) as error:
        print(f"error: {_cause(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error)
