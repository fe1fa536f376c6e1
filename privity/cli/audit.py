"""`privity audit`."""

import argparse
import sys
from pathlib import Path

import msgspec

from privity.audit import audit_folder
from privity.audit.auditor import Detail
from privity.audit.html import render
from privity.audit.text import summary
from privity.cli.network_options import addresses
from privity.config.files import write_atomically
from privity.errors import PrivityError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits with 0 when clean, 1 on a finding, and 2 when something was not checked."
    parser.add_argument(
        "--dir", type=Path, required=True, help="holds the nodes' folders, or is one participant's"
    )
    parser.add_argument(
        "--kafka",
        metavar="HOST:PORT",
        type=addresses,
        default=(),
        help="use these brokers, not the configured ones",
    )
    parser.add_argument(
        "--coalition",
        metavar="NODE,NODE",
        type=lambda text: [node.strip() for node in text.split(",")],
        action="append",
        default=[],
        help="also audit these nodes with their keys pooled; repeatable",
    )
    parser.add_argument("--json", metavar="FILE", type=Path, help="write the whole report as JSON")
    parser.add_argument("--html", metavar="FILE", type=Path, help="write it as one web page")
    parser.add_argument("--redact", action="store_true", help="leave contracts' values out of both")


def run(arguments: argparse.Namespace) -> int:
    detail: Detail = "redacted" if arguments.redact else "full"
    report = audit_folder(
        arguments.dir,
        kafka=arguments.kafka,
        coalitions=arguments.coalition,
        detail=detail if arguments.json or arguments.html else "none",
        progress=True,
    )
    print(summary(report))
    try:
        for path, encode in ((arguments.json, msgspec.json.encode), (arguments.html, render)):
            if path is not None:
                # For its owner alone: it holds what the nodes keep from each other.
                write_atomically(path, encode(report), mode=0o600)
    except PrivityError as error:
        print(f"error: {error}", file=sys.stderr)
        return report.exit_status or 2
    return report.exit_status
