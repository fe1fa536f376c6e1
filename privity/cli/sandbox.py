"""`privity sandbox`."""

import argparse
import json
import signal
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from privity.cli.network_options import add_network_options, add_postgres_url, network_parameters
from privity.cli.node_options import add_overrides, overrides
from privity.cli.parsing import whole_number
from privity.config.files import ConfigError, hold_folder, write_atomically
from privity.daemons.logs import start_logging
from privity.daemons.process import STOP_SIGNALS, announce, run_until_stopped
from privity.participant.api.settings import Ports
from privity.sandbox.options import DEFAULT_PORTS, LOOPBACK, SandboxOptions
from privity.sandbox.processes import ProcessNetwork


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--participants", metavar="N", type=whole_number(500), help="p1 to pN (default: 1)"
    )
    parser.add_argument(
        "--dar",
        metavar="FILE",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help="upload and vet these DARs on every participant; repeatable",
    )
    parser.add_argument(
        "--dir", type=Path, help="keep each node in a folder of DIR, and resume from there"
    )
    parser.add_argument(
        "--port-file",
        metavar="FILE",
        type=Path,
        help="take free ports, and write them to FILE as JSON once the network is ready",
    )
    parser.add_argument("--processes", action="store_true", help="run one daemon for each node")
    add_network_options(parser)
    add_postgres_url(parser, "give each participant a schema in this database")
    add_overrides(parser, "a setting for every participant, such as api.max_streams=50")


def run(arguments: argparse.Namespace) -> int:
    http, grpc, port_file = arguments.http_port, arguments.grpc_port, arguments.port_file
    first_ports = Ports(http or DEFAULT_PORTS.http, grpc or DEFAULT_PORTS.grpc)
    options = SandboxOptions(
        participants=arguments.participants,
        directory=arguments.dir,
        kafka=arguments.kafka,
        postgres=arguments.postgres,
        dars=arguments.dar,
        parameters=network_parameters(arguments),
        settings=overrides(arguments),
        first_ports=first_ports if port_file is None or http or grpc else None,
    )
    if port_file is not None:
        _remove_stale(port_file, options)
    start_logging("warning")
    if arguments.processes:
        _run_processes(options, port_file)
    else:
        run_until_stopped(_run_here(options, port_file))
    return 0


def _remove_stale(port_file: Path, options: SandboxOptions) -> None:
    """Whoever waits for the file must not find that of an earlier run."""
    if not port_file.parent.is_dir() and port_file.parent != options.directory:
        raise ConfigError(f"cannot write {port_file}: its folder does not exist")
    if options.directory is not None and options.directory.is_dir():
        # If another sandbox holds the folder, the file may well be that one's.
        with hold_folder(options.directory):
            port_file.unlink(missing_ok=True)
    else:
        port_file.unlink(missing_ok=True)


async def _run_here(options: SandboxOptions, port_file: Path | None) -> None:
    # The parent of a network of processes stays small without the participant's code.
    from privity.sandbox.in_process import local_network

    async with local_network(options, serve_api=True) as network:
        _report(network.ports, port_file)
        await network.watch()


def _run_processes(options: SandboxOptions, port_file: Path | None) -> None:
    def interrupt(*_: object) -> None:
        # A second signal must not cut short the orderly stop.
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in STOP_SIGNALS:
        signal.signal(number, interrupt)
    with suppress(KeyboardInterrupt), ProcessNetwork(options) as network:
        _report(network.ports, port_file)
        while True:
            for name, status in network.wait_for_exit().items():
                if status > 0:
                    raise network.failure(name)
                # Someone stopped it on purpose, perhaps to see the others cope.
                network.kill(name)
                print(f"warning: {name} was stopped; the other nodes go on", file=sys.stderr)


def _report(ports: Mapping[str, Ports], port_file: Path | None) -> None:
    for name, each in ports.items():
        print(f"{name}: JSON on http://{LOOPBACK}:{each.http}, gRPC on {LOOPBACK}:{each.grpc}")
    if port_file is not None:
        entries = [
            {"name": name, "http": each.http, "grpc": each.grpc} for name, each in ports.items()
        ]
        write_atomically(port_file, json.dumps({"participants": entries}).encode() + b"\n")
    announce("the sandbox runs until Ctrl-C")
