"""Offers input past each limit, under a cap on memory, and prints the CPU time of each refusal."""

import json
import resource
import time
from contextlib import contextmanager
from dataclasses import replace

import psutil
import pytest

from privity.engine import values
from privity.mediator.admission import admit
from privity.participant import refusals, submitter
from privity.participant.records import Origin, Submission
from privity.protocol import wire
from privity.protocol.envelope import EVERYONE, Batch, Envelope
from privity.protocol.payloads import Payload, content_of
from privity.protocol.request import RequestTooLarge
from privity.protocol.sealing import Unsealer
from privity.protocol.tree import MAX_VIEWS, Quorum
from privity.sequencer.submission import pack
from privity.simulator.adversary import altered, rehashed
from privity.simulator.coins import compiled_coins
from privity.simulator.network import Network, founded
from privity.simulator.world import SECOND_US
from tests.malicious.stage import Stage
from tests.malicious.test_actions import inspection

HEADROOM_BYTES = 256 << 20
seconds = {}


@contextmanager
def timed(name):
    started = time.process_time()
    yield
    seconds[name] = round(time.process_time() - started, 3)


def offer_messages():
    size = 10 << 20
    row = b"\x99\x03\xe8" + b"\x80" * 1000
    for name, body in {
        "items in one array": b"\x9a" + size.to_bytes(4) + b"\x80" * size,
        "items in many arrays": b"\x99\x27\x10" + row * 10_000,
        "items just within the limit": b"\x99\x03\xe8" + row * 1000 + bytes(100_000),
        "nesting": b"\x81" * size,
        "a length that is not there": b"\x5b" + b"\x7f" * 8,
    }.items():
        with timed(f"message: {name}"), pytest.raises(wire.Malformed):
            wire.decode(b"\x82\x01" + body, Payload)
        with timed(f"value: {name}"), pytest.raises(values.MalformedValue):
            values.decode(body)


def offer_batches(stage):
    network, one = stage.network, (("p1",),)
    replica, now_us = network.log.replicas[0].core, network.world.now_us
    for name, (envelopes, ahead_s, refusal) in {
        "bytes": ([Envelope(one, bytes(11 << 20))], 1, "too large"),
        "envelopes": ([Envelope(one, b"")] * 10_001, 1, "10000 envelopes"),
        "recipients": ([Envelope((("p1",) * 100_001,), b"")], 1, "100000 recipients"),
        "outline": ([Envelope((("p" * (1 << 20),),), b"")], 1, "too large"),
        "topology change": ([Envelope(EVERYONE, bytes(257 << 10))], 1, "at most"),
        "sequencing time": ([], 601, "too far ahead"),
    }.items():
        batch = Batch(name.encode(), now_us + ahead_s * SECOND_US, tuple(envelopes))
        network.log.replicas[0].accept("p4", pack([batch], network.genesis.parameters)[0])
        with timed(f"batch: {name}"):
            (group,) = replica.process(network.log.records[-1:])
        assert refusal.encode() in group.data


def offer_trees(stage):
    request, mediator = stage.sound_request(), stage.network.mediators[0]
    root, topology = replace(request.views[0], subviews=()), mediator.core.topology
    for name, views in {
        "views": [root] * (MAX_VIEWS + 1),
        "names in rosters": [altered(root, quorums=(Quorum(("p1",), 1),) * 30_000)] * 20,
        "roster": [altered(root, quorums=(Quorum(("p1",), 1),) * 45_000)],
        "expanded size": [altered(root, size_class=14)],
    }.items():
        forged = rehashed(request, *views)
        trees = [content_of(stage.adversary.seal(forged)[2])]
        announced, now_us = [("p1", forged.root_hash)], stage.network.world.now_us
        cause = "well-formed BlindedTree" if name in ("views", "roster") else "too many nodes"
        with timed(f"tree: {name}"), pytest.raises(wire.Malformed, match=cause):
            admit(announced, trees, now_us, Unsealer(mediator.keys, topology), topology)


def offer_submissions(stage):
    core, now_us = stage.network.home("alice").core, stage.network.world.now_us
    mint = compiled_coins().mint(stage.alice, stage.alice, "mark")

    def submit(number, commands):
        origin = Origin("user", str(number), "", (stage.alice,))
        core.submit(Submission(origin=origin, commands=commands), now_us, now_us)

    with timed("submission: views"), pytest.raises(RequestTooLarge):
        submit(0, [mint] * (MAX_VIEWS + 1))
    with timed("submission: expanded size"), pytest.raises(RequestTooLarge):
        stage.adversary.request(inspection(stage, 3000))
    for number in range(submitter.MAX_IN_FLIGHT):
        submit(number, [mint])
    with timed("submission: in flight"), pytest.raises(refusals.Overloaded):
        submit(-1, [mint])


if __name__ == "__main__":
    stage = Stage(Network(founded(), seed=0, malicious=True))
    cap = psutil.Process().memory_info().vms + HEADROOM_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    offer_messages()
    offer_batches(stage)
    offer_trees(stage)
    offer_submissions(stage)
    print(json.dumps(seconds, indent=2))
