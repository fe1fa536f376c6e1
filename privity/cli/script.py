"""`privity script`: run a script against a running ledger."""

import argparse
import json
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from privity.cli.parsing import whole_number
from privity.engine.identifiers import Identifier
from privity.engine.json_values import from_json, to_json
from privity.engine.lf import types as t
from privity.engine.lf.names import escape
from privity.engine.runtime.data import Datum
from privity.engine.shapes import Shapes
from privity.errors import PrivityError
from privity.script import selection
from privity.script.explanation import explain
from privity.script.ledger import ScriptLedger
from privity.script.memory import MemoryLedger
from privity.script.remote.config import Endpoint, Endpoints, read_endpoints
from privity.script.remote.connection import Security
from privity.script.remote.ledger import connect
from privity.script.rules import Rules
from privity.script.scripts import Scripts
from privity.text_files import read_text


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--dar", metavar="FILE", type=Path, required=True, help="the DAR that holds the script")
    which = parser.add_mutually_exclusive_group(required=True).add_argument
    which("--script-name", metavar="MODULE:NAME", help="the script to run")
    which("--all", action="store_true", help="every script that takes no argument")
    where = parser.add_mutually_exclusive_group(required=True).add_argument
    where("--ledger-host", metavar="HOST", help="the participant's host")
    where("--participant-config", metavar="FILE", type=Path, help="several participants, as JSON")
    where("--ide-ledger", action="store_true", help="use a ledger in memory")
    add(
        "--ledger-port",
        metavar="PORT",
        type=whole_number(65535),
        default=6865,
        help="gRPC or JSON (default: 6865)",
    )
    add("--input-file", metavar="FILE", type=Path, help="the script's argument, as JSON")
    add("--output-file", metavar="FILE", type=Path, help="where to write its result, as JSON")
    add("--access-token-file", metavar="FILE", type=Path, help="holds a JWT")
    add("--user-id", "--application-id", metavar="USER", help="the user that submits")
    add("--tls", action="store_true", help="connect with TLS")
    add("--cacrt", metavar="FILE", type=Path, help="trust this authority for TLS")
    add(
        "--upload-dar",
        nargs="?",
        const="true",
        choices=["true", "yes", "false", "no"],
        help="upload the DAR to each participant first",
    )
    clock = parser.add_mutually_exclusive_group().add_argument
    clock("-s", "--static-time", action="store_const", const=True, help="use the ledger's clock")
    clock(
        "-w",
        "--wall-clock-time",
        dest="static_time",
        action="store_const",
        const=False,
        help="use this machine's clock (default: the kind that the ledger has)",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.all and (arguments.input_file or arguments.output_file):
        raise PrivityError("--input-file and --output-file go with --script-name, not with --all")
    chosen = selection.of_dar(arguments.dar, None)
    scripts = Scripts(chosen.dar, chosen.rules, lambda trace: print(f"trace: {trace}", flush=True))
    script_ids = scripts.runnable() if arguments.all else [_named(scripts, arguments.script_name)]
    inputs = [_input(scripts, script_id, arguments.input_file) for script_id in script_ids]
    if arguments.output_file:
        _require_serializable(scripts, scripts.signature(script_ids[0]).result)
    failed = False
    with _ledger(arguments, scripts, chosen.dar, chosen.rules) as ledger:
        for script_id, given in zip(script_ids, inputs, strict=True):
            label = f"{script_id.module}:{script_id.name}"
            try:
                result = scripts.run(script_id, given, ledger, random.SystemRandom(), set())
            except PrivityError as error:
                failed = True
                print(f"{label}: FAILED", file=sys.stderr)
                print(explain(error, scripts.packages, chosen.sources), file=sys.stderr)
                continue
            print(f"{label}: ok", flush=True)
            if arguments.output_file:
                _write(scripts, scripts.signature(script_id).result, result, arguments.output_file)
    return int(failed)


def _named(scripts: Scripts, written: str) -> Identifier:
    module, _, name = written.rpartition(":")
    script_id = Identifier(scripts.main.id, module, escape(name))
    if script_id.name not in scripts.packages.module(script_id).values:
        known = ", ".join(f"{each.module}:{each.name}" for each in scripts.runnable()[:10])
        others = f". Among those that take no argument: {known}" if known else ""
        raise PrivityError(f"the DAR has no script {written}{others}")
    return script_id


def _input(scripts: Scripts, script_id: Identifier, path: Path | None) -> list[Datum]:
    parameter = scripts.signature(script_id).parameter
    if parameter is None and path is None:
        return []
    if parameter is None or path is None:
        problem = "takes no argument" if path else "takes an argument: give it with --input-file"
        raise PrivityError(f"{script_id.module}:{script_id.name} {problem}")
    text = read_text(path, "input file")
    try:
        given = json.loads(text, parse_float=Decimal)
        value = from_json(Shapes(scripts.packages.data_type).of(parameter), given)
        return [scripts.engine.from_ledger(parameter, value)]
    except (ValueError, RecursionError, PrivityError) as error:
        raise PrivityError(f"{path} does not hold the script's argument: {error}") from None


def _require_serializable(scripts: Scripts, type_: t.Type) -> None:
    """Before the script runs, as what it commits cannot be taken back."""
    head, arguments = t.spine(type_)
    is_internal = isinstance(head, t.TCon) and not scripts.packages.data_type(head.id).serializable
    if is_internal or head in (t.ARROW, t.ANY, t.ANY_EXCEPTION, t.TYPE_REP, t.UPDATE):
        raise PrivityError("the script's result is not serializable, so it has no JSON form")
    for argument in () if head == t.CONTRACT_ID else arguments:
        _require_serializable(scripts, argument)


def _write(scripts: Scripts, type_: t.Type, result: Datum, path: Path) -> None:
    shape = Shapes(scripts.packages.data_type).of(type_)
    written = json.dumps(to_json(shape, scripts.engine.to_ledger(type_, result)), indent=2)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(written + "\n")


@contextmanager
def _ledger(
    arguments: argparse.Namespace, scripts: Scripts, dar: bytes, rules: Rules
) -> Iterator[ScriptLedger]:
    if arguments.ide_ledger:
        yield MemoryLedger(scripts.packages, scripts.engine, rules)
        return
    security = Security(arguments.tls or bool(arguments.cacrt), arguments.cacrt)
    static_time = arguments.static_time
    with connect(
        _endpoints(arguments), security, scripts.packages, static_time=static_time
    ) as ledger:
        if arguments.upload_dar in ("true", "yes"):
            ledger.upload(dar)
        yield ledger


def _endpoints(arguments: argparse.Namespace) -> Endpoints:
    """The token and the user of the command line serve wherever the file names none."""
    file = arguments.access_token_file
    token = read_text(file, "token file").strip().removeprefix("Bearer ") if file else None

    def completed(endpoint: Endpoint) -> Endpoint:
        user_id = endpoint.user_id or arguments.user_id
        return replace(endpoint, access_token=endpoint.access_token or token, user_id=user_id)

    if arguments.participant_config is None:
        return Endpoints(completed(Endpoint(arguments.ledger_host, arguments.ledger_port)))
    given = read_endpoints(arguments.participant_config)
    return Endpoints(
        given.default_participant and completed(given.default_participant),
        {name: completed(endpoint) for name, endpoint in given.participants.items()},
        given.party_participants,
    )
