"""Sequencers and members' shells over real connections, on both logs."""

import asyncio
import os
import shutil
from contextlib import AsyncExitStack, asynccontextmanager

import pytest
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from privity.config.founding import Plan, found
from privity.config.node import LOG_FILE, Node, kafka_log, member_link
from privity.config.settings import MemberSettings, SequencerSettings, split_address
from privity.daemons.sequencer import listen, open_sequencer
from privity.protocol.keys import PrivateKeys
from privity.sandbox.options import DEFAULT_PORTS, free_ports
from privity.sequencer.delivery import open_delivery
from privity.sequencer.embedded_log import wall_clock_us
from privity.sequencer.link import Link, MemberRefused, WrongSequencer
from privity.sequencer.log import LogBroken
from privity.sequencer.shell import Shell, StreamBroken
from privity.sequencer.tasks import stop_tasks
from tests.sequencer.rig import Recorder, batch


def found_in(folder, brokers=(), sequencers=1):
    addresses = [f"127.0.0.1:{port}" for port in free_ports(sequencers)]
    found(folder, Plan([DEFAULT_PORTS] * 2, addresses, kafka=brokers))


@asynccontextmanager
async def running(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
        assert not task.done(), task.exception()
    finally:
        await stop_tasks(task)


@asynccontextmanager
async def sequencer_at(folder, **overrides):
    node = Node(folder, SequencerSettings, overrides)
    async with (
        open_sequencer(node) as service,
        listen(service, node.settings),
        running(service.run()),
    ):
        yield service


class Member(Recorder):
    def __init__(self, folder):
        super().__init__()
        self.link = member_link(Node(folder, MemberSettings))

    def shell(self):
        self.driver = Shell(self, self.link)
        return self.driver

    def send(self, payload, *recipients):
        until_us = wall_clock_us() + 200_000_000
        self.queued.append(batch(os.urandom(16), recipients, until_us=until_us, payload=payload))
        self.driver.wake()

    async def settle(self, count):
        await self.until(lambda: sum(bool(event.message_id) for event in self.events) >= count)


async def test_messages_survive_restarts_and_a_late_member_catches_up(tmp_path, brokers):
    found_in(tmp_path, brokers)
    sender, late = Member(tmp_path / "p1"), Member(tmp_path / "p2")
    payloads = [bytes([number]) * size for number, size in enumerate([10, 10 << 20, 3 << 20, 10])]
    async with running(sender.shell().run()):
        for count, payload in enumerate(payloads, 1):
            sender.send(payload, "p2")
            if count % 2 == 0:
                async with sequencer_at(tmp_path / "sequencer"):
                    await sender.settle(count)
    async with sequencer_at(tmp_path / "sequencer"), running(late.shell().run()):
        await late.driver.ready.wait()
    assert late.payloads == payloads


async def test_a_member_gets_a_tick_at_its_deadline_and_signed_evidence(tmp_path):
    found_in(tmp_path)
    member, evidence = Member(tmp_path / "p1"), []
    deadline_us = member.next_deadline_us = wall_clock_us() + 50_000
    step = member.step
    member.step = lambda events: (
        evidence.extend(member.driver.evidence(event.time_us) for event in events) or step(events)
    )
    async with sequencer_at(tmp_path / "sequencer"), running(member.shell().run()):
        await member.until(lambda: member.position_us > deadline_us)
    key = member.link.genesis.identity("sequencer").signing_key
    assert member.events[-1] in open_delivery(evidence[-1], member.link.network_id, "p1", key)


async def test_members_switch_between_replicas_and_lose_nothing(tmp_path, kafka):
    found_in(tmp_path, [kafka.address], sequencers=2)
    sender, receiver = Member(tmp_path / "p1"), Member(tmp_path / "p2")
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(sequencer_at(tmp_path / "sequencer2"))
        async with sequencer_at(tmp_path / "sequencer"):
            for member in (sender, receiver):
                await stack.enter_async_context(running(member.shell().run()))
                await member.driver.ready.wait()
            assert sender.driver.sequencer != receiver.driver.sequencer
            for number in range(50):
                sender.send(bytes([number]), "p2")
                await asyncio.sleep(0)
        sender.send(b"last", "p2")
        await receiver.until(lambda: len(receiver.payloads) >= 51)
    assert sorted(receiver.payloads) == [*(bytes([number]) for number in range(50)), b"last"]


async def send_one(folder, member):
    async with sequencer_at(folder / "sequencer"), running(member.shell().run()):
        count = len(member.events)
        member.send(b"x", "p1")
        await member.settle(count + 1)


async def test_a_replaced_topic_stops_the_sequencer(tmp_path, kafka):
    found_in(tmp_path, [kafka.address])
    await send_one(tmp_path, Member(tmp_path / "p1"))
    node = Node(tmp_path / "sequencer", SequencerSettings)
    other = Node(tmp_path / "sequencer", SequencerSettings, {"kafka.topic": os.urandom(8).hex()})
    overrides = {"kafka.topic": other.settings.kafka.topic}
    with pytest.raises(LogBroken, match="does not exist"):
        async with sequencer_at(tmp_path / "sequencer", **overrides):
            pass
    log = kafka_log(other.settings.kafka, node.genesis.parameters)
    await log.open(create=True)
    for _ in range(10):
        await log.append(b"other")
    await log.close()
    with pytest.raises(LogBroken, match="truncated or replaced"):
        async with sequencer_at(tmp_path / "sequencer", **overrides):
            pass


async def test_a_log_that_was_rolled_back_stops_the_sequencer_or_else_the_member(tmp_path):
    found_in(tmp_path)
    folder, backup, member = tmp_path / "sequencer", tmp_path / "backup", Member(tmp_path / "p1")
    await send_one(tmp_path, member)
    shutil.copytree(folder, backup)
    await send_one(tmp_path, member)
    shutil.copy(backup / LOG_FILE, folder)
    with pytest.raises(LogBroken, match="truncated or replaced"):
        async with sequencer_at(folder):
            pass
    async with sequencer_at(backup):
        with pytest.raises(MemberRefused, match="truncated or replaced"):
            await member.shell().run()
        other = Member(tmp_path / "p2")
        async with running(other.shell().run()):
            other.send(b"on the other branch", "p1")
            await other.settle(1)
        with pytest.raises(StreamBroken):
            await member.shell().run()


async def test_strangers_and_wrong_networks_are_told_why(tmp_path):
    found_in(tmp_path / "a")
    found_in(tmp_path / "b")
    ours, theirs = Member(tmp_path / "a/p1").link, Member(tmp_path / "b/p1").link
    async with sequencer_at(tmp_path / "a/sequencer"):
        for name, cause in (("p9", "not a member"), ("p1", "signing key")):
            link = Link(ours.genesis, PrivateKeys.generate(name, os.urandom), ours.routes)
            with pytest.raises(MemberRefused, match=cause):
                await Shell(Recorder(), link).run()
        with pytest.raises(WrongSequencer, match="another network"):
            await Shell(Recorder(), Link(theirs.genesis, theirs.keys, ours.routes)).run()
        with pytest.raises(MemberRefused, match="prunes"):
            await ours.connect("prune")


async def test_bad_frames_end_only_their_own_connection(tmp_path):
    found_in(tmp_path)
    member = Member(tmp_path / "p1")
    async with sequencer_at(tmp_path / "sequencer"), running(member.shell().run()):
        reader, writer = await asyncio.open_connection(*split_address(member.link.routes[0].name))
        writer.write(b"GET / HTTP/1.1\r\n\r\n")
        assert await reader.read() == b""
        writer.close()
        for frame in (b"short", bytes(200), bytes(12 << 20)):
            connection = await member.link.connect("inspect")
            connection.channel.send(frame)
            with pytest.raises(OSError):
                while True:
                    await connection.receive()
            connection.channel.close()
        member.send(b"still here", "p1")
        await member.settle(1)


async def test_a_member_over_its_rate_waits_while_others_go_on(tmp_path):
    found_in(tmp_path)
    flooder, other = Member(tmp_path / "p1"), Member(tmp_path / "p2")
    async with (
        sequencer_at(tmp_path / "sequencer", limits={"batches_per_second": 1}),
        running(flooder.shell().run()),
        running(other.shell().run()),
    ):
        for _ in range(1000):
            flooder.send(b"flood", "p1")
        await flooder.settle(1000)
        flooder.send(b"held back", "p2")
        other.send(b"honest", "p2")
        await other.settle(1)
    assert other.payloads == [b"honest"]


async def test_pruning_shrinks_the_log_and_everything_resumes(tmp_path, brokers):
    found_in(tmp_path, brokers)
    member, folder = Member(tmp_path / "p1"), tmp_path / "sequencer"
    async with sequencer_at(folder) as service, running(member.shell().run()):
        for count in range(1, 4):
            member.send(bytes(3_000_000), "p1")
            await member.settle(count)
        while (await service.prune(wall_clock_us()))[1] is not None:
            await asyncio.sleep(0.2)
    assert sum(path.stat().st_size for path in folder.glob("*.db*")) < 1_000_000
    await send_one(tmp_path, member)
    async with sequencer_at(folder):
        with pytest.raises(MemberRefused, match="pruned"):
            await Member(tmp_path / "p1").shell().run()
    (folder / "sequencer.db").unlink()
    with pytest.raises(LogBroken, match="copy the database"):
        async with sequencer_at(folder):
            pass


async def test_a_topic_that_is_replaced_under_a_running_sequencer_stops_it(tmp_path, kafka):
    found_in(tmp_path, [kafka.address])
    await send_one(tmp_path, Member(tmp_path / "p1"))
    node = Node(tmp_path / "sequencer", SequencerSettings)
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka.address)
    await admin.start()
    async with open_sequencer(node) as service:
        await admin.delete_topics([node.settings.kafka.topic])
        with pytest.raises(LogBroken, match="topic"):
            await service.run()
    await admin.close()


async def test_a_topic_that_could_lose_records_is_refused(tmp_path, kafka):
    found_in(tmp_path, [kafka.address])
    topic = Node(tmp_path / "sequencer", SequencerSettings).settings.kafka.topic
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka.address)
    await admin.start()
    await admin.create_topics([NewTopic(topic, 2, 1)])
    await admin.close()
    with pytest.raises(LogBroken, match=r"retention\.ms is \d+, set it to -1.*2 partitions"):
        async with sequencer_at(tmp_path / "sequencer"):
            pass
