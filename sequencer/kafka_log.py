"""The ordering log as one partition of a Kafka topic."""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Final

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka import errors as kafka_errors
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete
from aiokafka.conn import create_conn

from privity.sequencer import kafka_topic
from privity.sequencer.channel import cause_of
from privity.sequencer.log import LogBroken, LogUnavailable, Record
from privity.sequencer.tasks import stop_tasks

_REQUEST_TIMEOUT_MS: Final = 5_000
_OPEN_TIMEOUT_S: Final = 20.0
_APPEND_TIMEOUT_S: Final = 6.0
_CLOSE_TIMEOUT_S: Final = 2.0
_FETCH_BYTES: Final = 4 << 20


@dataclass(frozen=True)
class KafkaAccess:
    brokers: Sequence[str]
    topic: str
    tls: ssl.SSLContext | None = None
    # The mechanism, the user's name and the password.
    sasl: tuple[str, str, str] | None = field(default=None, repr=False)

    def client_options(self) -> dict[str, Any]:
        return self.connection_options() | {
            "bootstrap_servers": list(self.brokers),
            "retry_backoff_ms": 50,
            "metadata_max_age_ms": 10_000,
        }

    def connection_options(self) -> dict[str, Any]:
        protocol = "SSL" if self.tls else "PLAINTEXT"
        options = {
            "client_id": "privity",
            "request_timeout_ms": _REQUEST_TIMEOUT_MS,
            "security_protocol": f"SASL_{protocol}" if self.sasl else protocol,
            "ssl_context": self.tls,
        }
        names = ("sasl_mechanism", "sasl_plain_username", "sasl_plain_password")
        return options | dict(zip(names, self.sasl or (), strict=False))


class KafkaLog:
    def __init__(self, access: KafkaAccess, max_record_bytes: int) -> None:
        self._access = access
        self._max_record_bytes = max_record_bytes
        self._partition = TopicPartition(access.topic, 0)
        self._consumer: Any = None
        self._producer: Any = None
        self._consumer_offset: int | None = None

    async def open(self, *, create: bool) -> None:
        topic = self._access.topic
        async with self._administration() as admin:
            if topic not in await admin.list_topics():
                if not create:
                    raise LogBroken(f"the Kafka topic {topic} does not exist")
                await kafka_topic.create(admin, topic, self._max_record_bytes)
            faults, _ = await kafka_topic.review(admin, topic, self._max_record_bytes)
            if faults:
                raise LogBroken(f"the Kafka topic {topic} is unsafe: {'; '.join(faults)}")
        async with self._deadline(_OPEN_TIMEOUT_S):
            self._consumer = AIOKafkaConsumer(
                **self._access.client_options(),
                enable_auto_commit=False,
                auto_offset_reset="none",
                fetch_max_bytes=_FETCH_BYTES,
                max_partition_fetch_bytes=_FETCH_BYTES,
            )
            await self._consumer.start()

    @contextlib.asynccontextmanager
    async def _administration(self) -> AsyncIterator[Any]:
        admin = AIOKafkaAdminClient(**self._access.client_options())
        try:
            async with self._deadline(_OPEN_TIMEOUT_S):
                try:
                    await admin.start()
                except kafka_errors.KafkaConnectionError:
                    await self._raise_cause()
                    raise
                yield admin
        finally:
            await admin.close()

    async def _raise_cause(self) -> None:
        """A client that cannot start does not say why, and a bare connection does."""
        host, _, port = self._access.brokers[0].rpartition(":")
        options = self._access.connection_options()
        (await create_conn(host.strip("[]"), int(port), **options)).close()

    async def review(self) -> tuple[list[str], int] | None:
        """The topic's faults and its number of replicas. None if there is no topic yet."""
        topic = self._access.topic
        async with self._administration() as admin:
            if topic not in await admin.list_topics():
                return None
            return await kafka_topic.review(admin, topic, self._max_record_bytes)

    async def bounds(self) -> tuple[int, int]:
        # Not the consumer's connection, on which these would queue behind a waiting fetch.
        consumer = AIOKafkaConsumer(**self._access.client_options(), enable_auto_commit=False)
        try:
            async with self._deadline(_OPEN_TIMEOUT_S):
                await consumer.start()
                first = await consumer.beginning_offsets([self._partition])
                end = await consumer.end_offsets([self._partition])
        finally:
            await _stop(consumer)
        return first[self._partition], end[self._partition]

    async def append(self, data: bytes) -> None:
        try:
            async with self._deadline(_APPEND_TIMEOUT_S):
                if self._producer is None:
                    await self._start_producer()
                await self._producer.send_and_wait(self._access.topic, data, partition=0)
        except LogUnavailable:
            # After a batch has expired, an idempotent producer may never send again.
            producer, self._producer = self._producer, None
            await _stop(producer)
            raise

    async def _start_producer(self) -> None:
        self._producer = AIOKafkaProducer(
            **self._access.client_options(),
            acks="all",
            enable_idempotence=True,
            linger_ms=0,
            max_request_size=self._max_record_bytes,
        )
        await self._producer.start()

    async def read(self, offset: int) -> list[Record]:
        if self._consumer_offset is None:
            self._consumer.assign([self._partition])
        if offset != self._consumer_offset:
            self._consumer.seek(self._partition, offset)
            self._consumer_offset = offset
        messages = await self._fetch(offset)
        if [message.offset for message in messages] != list(range(offset, offset + len(messages))):
            raise self._lost(offset)
        self._consumer_offset = offset + len(messages)
        return [Record(each.offset, each.timestamp * 1000, each.value or b"") for each in messages]

    async def _fetch(self, offset: int) -> list[Any]:
        while True:
            try:
                fetched = await self._consumer.getmany(timeout_ms=60_000)
            except kafka_errors.OffsetOutOfRangeError:
                raise self._lost(offset) from None
            except kafka_errors.KafkaError as error:
                # The consumer may have stepped over what it could not read.
                self._consumer_offset = -1
                raise self._unavailable(error) from error
            if fetched:
                return list(fetched[self._partition])

    async def prune(self, before_offset: int) -> None:
        async with self._administration() as admin:
            await admin.delete_records({self._partition: RecordsToDelete(before_offset)})

    async def close(self) -> None:
        await asyncio.gather(_stop(self._producer), _stop(self._consumer))
        self._producer = self._consumer = None

    @contextlib.asynccontextmanager
    async def _deadline(self, timeout_s: float) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(timeout_s):
                yield
        except (kafka_errors.KafkaError, OSError) as error:
            raise self._unavailable(error) from error

    def _unavailable(self, error: Exception) -> LogUnavailable:
        brokers = ", ".join(self._access.brokers)
        return LogUnavailable(f"cannot reach Kafka at {brokers}: {cause_of(error)}")

    def _lost(self, offset: int) -> LogBroken:
        return LogBroken(
            f"the Kafka topic {self._access.topic} does not continue at offset {offset}:"
            " it has been truncated or replaced"
        )


async def _stop(client: Any) -> None:
    if client is None:
        return
    stopping = asyncio.ensure_future(client.stop())
    await asyncio.wait([stopping], timeout=_CLOSE_TIMEOUT_S)
    if not stopping.done() and isinstance(client, AIOKafkaProducer):
        # It waits until all is sent or its sender has ended, and no public call abandons it.
        client._sender.sender_task.cancel()
        await asyncio.wait([stopping], timeout=_CLOSE_TIMEOUT_S)
        await client.client.close()
    await stop_tasks(stopping)
