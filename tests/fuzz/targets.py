"""One target for each parser: valid samples, and a function that may refuse but never crash.

The first byte of an input picks among a target's entry points.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from privity.compiler.diagnostics import CompileError
from privity.compiler.syntax.module import parse_module
from privity.compiler.syntax.source import decode_source
from privity.engine import json_values, values
from privity.engine.archive.dar import Dar, read_dar, write_dar
from privity.engine.archive.decoder import decode_package
from privity.engine.archive.encoder import encode_package
from privity.engine.archive.envelope import read_archive, seal, unseal
from privity.engine.archive.errors import DarError
from privity.engine.archive.wire import length_field as field
from privity.engine.commands import ExerciseCommand
from privity.engine.deep import TooDeep, with_deep_stack
from privity.engine.identifiers import Identifier
from privity.engine.lf.definitions import LF_2_3
from privity.engine.packages import PackageNotFound, Packages
from privity.engine.shapes import Shape
from privity.engine.transaction import Contract, ContractKey
from privity.engine.validation.checker import check_package
from privity.errors import LedgerError
from privity.participant.api.codecs import json, protobuf, protobuf_values
from privity.participant.api.schema.commands import SubmitRequest
from privity.protocol import confirmations, payloads, topology_changes, tree, views, wire
from privity.protocol.envelope import Batch, Envelope, Event
from privity.protocol.genesis import Parameters
from privity.protocol.signatures import BatchSignature
from privity.sequencer import submission
from privity.sequencer.delivery import EventGroup
from tests.packages.sample import sample

ROOT = Path(__file__).parents[2]


class Target(NamedTuple):
    samples: Callable[[], list[bytes]]
    parse: Callable[[bytes], None]
    refusals: tuple[type[Exception], ...]

    def run(self, data):
        with suppress(*self.refusals):
            self.parse(data)


def _target(entries, samples, refusals):
    """`samples` yields an entry point with an input that it accepts."""

    def run(data):
        if data:
            entries[data[0] % len(entries)](data[1:])

    return Target(
        lambda: [bytes([entries.index(entry)]) + data for entry, data in samples()], run, refusals
    )


def _wire_messages():
    digest, contract_id = bytes(32), "00" + "ab" * 33
    name = Identifier("a" * 64, "Main", "Coin")
    key = ContractKey(b"\x01", ("bank",), digest)
    contract = Contract(contract_id, name, "coins", b"\x01", ("bank",), (), key, 5, digest)
    command = ExerciseCommand(name, contract_id, "Give", b"\x01")
    signature = BatchSignature(bytes(16), bytes(33), bytes(64))
    roster = tree.Roster(bytes(16), ("p1", "p2"), (tree.Quorum(("p1",), 1),))
    disclosure = views.Disclosure(b"h", b"c", b"r", b"b", (digest,), bytes(33))
    decision = confirmations.Decision(5, digest, confirmations.Outcome.REJECTED, bytes(256))
    proposal = topology_changes.HostingProposal("a::1220" + "0" * 64, 1, ("p1",), ("p2",), 1)
    found = ((digest, (contract_id,)),)
    return [
        payloads.Payload(payloads.SealedView(digest, bytes(48), bytes(24), bytes(16))),
        roster,
        tree.BlindedTree(b"h", digest, (tree.BlindedView(wire.encode(roster), digest, 0),)),
        views.Body(bytes(16), "p1", command, ("bank",), digest, (b"s",), (contract,), found, ()),
        views.ViewMessage(disclosure, (views.SubviewLink(digest, digest),), digest, signature),
        confirmations.Votes("network", "p1", (confirmations.Vote(5, digest, (digest,), None),)),
        confirmations.Verdicts((confirmations.Verdict(decision, signature),)),
        topology_changes.Statement("network", "p1", proposal),
        EventGroup((Event(2, 1, (Envelope((("p1",),), b"payload"),), b"id", None),)),
    ]


def _decoder(kind):
    def decode(data):
        message = wire.decode(data, kind)
        assert wire.decode(wire.encode(message), kind) == message
        if kind is tree.BlindedTree:
            tree.hash_blinded(message)
        elif kind is views.ViewMessage:
            message.disclosure.hashes()

    return decode


def _unpack(data):
    list(submission.unpack(bytes(64) + data)[1])


_DECODERS = {type(message): _decoder(type(message)) for message in _wire_messages()}


def _wire_samples():
    yield from ((_DECODERS[type(each)], wire.encode(each)) for each in _wire_messages())
    batch = Batch(b"id", 9, (Envelope((("p1",), ("p1", "p2")), b"payload"),))
    yield _unpack, submission.pack([batch], Parameters())[0]


def _package(data):
    """Seals the bytes first, so that a mutation gets past the hash."""
    package = decode_package(seal(data, LF_2_3))
    packages = Packages()
    packages.add(package)
    check_package(package, packages, 200_000)


def _dar_samples():
    archive = encode_package(sample(LF_2_3))
    start, end = unseal(archive)[1]
    yield read_dar, write_dar(Dar(archive, ()))
    yield read_archive, archive.data
    yield _package, archive.data[start:end]


def _source(data):
    """As a build does, which reports `TooDeep` as an error in the module."""
    with_deep_stack(lambda: parse_module(decode_source(data)))


def _source_samples():
    paths = [*ROOT.glob("examples/**/*.daml"), *ROOT.glob("compiler/library/**/*.daml")]
    for path in sorted(paths):
        if path.is_file() and path.stat().st_size < 4000:
            yield _source, path.read_bytes()


def _record_members():
    scalars = ("Int64", "Text", "Party", "Bool", "Date", "Timestamp", "Unit", "ContractId")
    text, name = Shape("Text"), Identifier("a" * 64, "Main", "Choice")
    return {kind.lower(): Shape(kind) for kind in scalars} | {
        "numeric": Shape("Numeric", scale=10),
        "list": Shape("List", (_RECORD,)),
        "optional": Shape("Optional", (Shape("Optional", (text,)),)),
        "textmap": Shape("TextMap", (text,)),
        "genmap": Shape("GenMap", (Shape("Int64"), text)),
        "variant": Shape("Variant", type_id=name, members=lambda: {"Left": text}),
        "enum": Shape("Enum", type_id=name, members=lambda: {"Red": Shape("Unit")}),
    }


_RECORD = Shape("Record", type_id=Identifier("a" * 64, "Main", "All"), members=_record_members)
_JSON_VALUE = b"""{"int64": "-7", "text": "\\u00e9", "party": "a", "bool": true, "unit": {},
"date": "2030-01-31", "timestamp": "2030-01-31T12:00:00.5Z", "contractid": "00%s", "numeric": 1.5e2,
"list": [], "optional": [["x"]], "textmap": {"a": "b"}, "genmap": [[1, "a"]], "enum": "Red",
"variant": {"tag": "Left", "value": "x"}}""" % (b"ab" * 33)
_JSON_REQUEST = b"""{"commands": {"commandId": "c", "userId": "u", "actAs": ["a"],
"minLedgerTimeAbs": "2030-01-31T12:00:00Z", "commands": [{"CreateCommand":
{"templateId": "#coins:Main:Coin", "createArguments": {}}}]}}"""


def _survives(value):
    """What a parser accepts can be stored, and written in both formats."""
    assert values.decode(values.encode(value)) == value
    json_values.to_json(_RECORD, value)
    protobuf_values.encode_value(_RECORD, value, True)


def _json_value(data):
    _survives(json_values.from_json(_RECORD, json.parse(data)))


def _protobuf_value(data):
    _survives(protobuf_values.decode_value(data, _RECORD))


def _json_request(data):
    json.from_plain(SubmitRequest, json.parse(data))


def _protobuf_request(data):
    protobuf.decode(SubmitRequest, data)


def _value_samples():
    value = json_values.from_json(_RECORD, json.parse(_JSON_VALUE))
    yield _json_value, _JSON_VALUE
    yield _protobuf_value, protobuf_values.encode_value(_RECORD, value, True)
    yield values.decode, values.encode(value)
    yield _json_request, _JSON_REQUEST
    name = field(1, b"a" * 64) + field(2, b"Main") + field(3, b"Coin")
    create = field(4, field(1, field(1, name) + field(2, b"")))
    yield _protobuf_request, field(1, field(2, b"u") + field(3, b"c") + create + field(9, b"a"))


TARGETS = {
    "wire": _target([*_DECODERS.values(), _unpack], _wire_samples, (wire.Malformed,)),
    "dar": _target([read_dar, read_archive, _package], _dar_samples, (DarError, PackageNotFound)),
    "source": _target([_source], _source_samples, (CompileError, TooDeep)),
    "values": _target(
        [_json_value, _protobuf_value, values.decode, _json_request, _protobuf_request],
        _value_samples,
        (LedgerError,),
    ),
}
