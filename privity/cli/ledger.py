"""`privity ledger`: a running participant, for a person at a terminal."""

import argparse
import json
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias

from privity.cli.parsing import add_action
from privity.client import Client, display
from privity.engine.archive.dar import read_dar
from privity.errors import PrivityError
from privity.text_files import read_text

# What a command found, for --json, and the same as lines for a person.
_Outcome: TypeAlias = tuple[Any, Iterable[str]]
_DEFAULT_ADDRESS = "http://127.0.0.1:7575"


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    upload = _action(actions, "upload", "Upload a DAR, and vet its packages.", _upload)
    upload.add_argument("dar", metavar="FILE", type=Path, help="a .dar file")
    _action(actions, "parties", "List the parties of the network.", _parties)
    allocate = _action(actions, "allocate", "Make a party on this participant.", _allocate)
    allocate.add_argument("hint", metavar="NAME", help="the start of its id, such as Alice")
    contracts = _action(actions, "contracts", "List the active contracts.", _contracts)
    contracts.add_argument("--template", help="only those of #package-name:Module:Template")
    updates = _action(actions, "transactions", "List the transactions.", _transactions)
    updates.add_argument(
        "--after", metavar="OFFSET", type=int, default=0, help="only the later ones"
    )
    transaction = _action(actions, "transaction", "Show a transaction as a tree.", _transaction)
    transaction.add_argument(
        "update", metavar="ID_OR_OFFSET", help="its whole update id, or its offset"
    )
    for reading in (contracts, updates, transaction):
        reading.add_argument(
            "--party",
            action="append",
            help="read as this party, by its id or its name; repeatable (default: all hosted)",
        )


def _action(
    actions: Any, name: str, summary: str, act: Callable[[Client, argparse.Namespace], _Outcome]
) -> argparse.ArgumentParser:
    parser = add_action(actions, name, summary, act)
    parser.add_argument(
        "--url",
        default=os.environ.get("PRIVITY_URL", _DEFAULT_ADDRESS),
        help=f"http://HOST:PORT or grpc://HOST:PORT (default: $PRIVITY_URL, or {_DEFAULT_ADDRESS})",
    )
    parser.add_argument("--access-token-file", metavar="FILE", type=Path, help="holds a JWT")
    parser.add_argument("--cacrt", metavar="FILE", type=Path, help="trust this authority for TLS")
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")
    return parser


def run(arguments: argparse.Namespace) -> int:
    token = None
    if arguments.access_token_file:
        token = read_text(arguments.access_token_file, "token file")
    with Client(arguments.url, token=token, ca_file=arguments.cacrt) as client:
        found, lines = arguments.act(client, arguments)
    print(json.dumps(display.plain(found), indent=2) if arguments.json else "\n".join(lines))
    return 0


def _upload(client: Client, arguments: argparse.Namespace) -> _Outcome:
    dar = arguments.dar.read_bytes()
    package_id = read_dar(dar).main.id
    client.upload(dar)
    return {"package_id": package_id}, [f"uploaded package {package_id}"]


def _parties(client: Client, arguments: argparse.Namespace) -> _Outcome:
    parties = client.parties()
    rows = [(each.party, "yes" if each.is_local else "no") for each in parties]
    return parties, [display.table(("PARTY", "HOSTED HERE"), rows)]


def _allocate(client: Client, arguments: argparse.Namespace) -> _Outcome:
    party = client.allocate_party(arguments.hint)
    return {"party": party}, [party]


def _contracts(client: Client, arguments: argparse.Namespace) -> _Outcome:
    contracts = client.contracts(_readers(client, arguments), arguments.template)
    rows = [
        (display.brief(each.id), str(each.offset), each.template, display.brief(each.payload))
        for each in contracts
    ]
    return contracts, [display.table(("CONTRACT", "OFFSET", "TEMPLATE", "PAYLOAD"), rows)]


def _transactions(client: Client, arguments: argparse.Namespace) -> _Outcome:
    readers, end = _readers(client, arguments), client.ledger_end()
    found = list(client.updates(readers, after=arguments.after, through=end)) if end else []
    rows = [
        (
            str(each.offset),
            f"{each.effective_at:%Y-%m-%d %H:%M:%S}",
            display.summary(each.events[0]),
        )
        for each in found
    ]
    return found, [display.table(("OFFSET", "TIME (UTC)", "FIRST EVENT"), rows)]


def _transaction(client: Client, arguments: argparse.Namespace) -> _Outcome:
    name = arguments.update
    update = int(name) if name.isascii() and name.isdigit() and len(name) < 19 else name
    transaction = client.transaction(update, _readers(client, arguments))
    return transaction, display.tree(transaction)


def _readers(client: Client, arguments: argparse.Namespace) -> list[str] | None:
    if not arguments.party:
        return None
    return [name if "::" in name else _hosted(client, name) for name in arguments.party]


def _hosted(client: Client, name: str) -> str:
    hosted = [each.party for each in client.parties() if each.is_local]
    matches = [party for party in hosted if party.startswith(f"{name}::")]
    if len(matches) != 1:
        problem = "several parties" if matches else "no party"
        raise PrivityError(f"this participant hosts {problem} named {name}: see `ledger parties`")
    return matches[0]
