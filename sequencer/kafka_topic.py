"""The settings under which a Kafka topic is a safe log. `admin` is aiokafka's admin client."""

import asyncio
from typing import Any, Final

from aiokafka import errors as kafka_errors
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

REPLICAS: Final = 3
_REQUIRED: Final = {
    "cleanup.policy": "delete",
    "retention.ms": "-1",
    "retention.bytes": "-1",
    "message.timestamp.type": "LogAppendTime",
    "unclean.leader.election.enable": "false",
}
# Kafka frees pruned records only by whole segments.
_SEGMENT_BYTES: Final = 64 << 20


async def create(admin: Any, topic: str, max_record_bytes: int) -> None:
    replicas = min(REPLICAS, len((await admin.describe_cluster())["brokers"]))
    settings = _REQUIRED | {
        "max.message.bytes": str(max_record_bytes),
        "segment.bytes": str(max(_SEGMENT_BYTES, max_record_bytes)),
        "min.insync.replicas": str(min(2, replicas)),
    }
    if replicas < REPLICAS:
        # Kafka acknowledges from memory, which only replication makes durable.
        settings["flush.messages"] = "1"
    response = await admin.create_topics([NewTopic(topic, 1, replicas, topic_configs=settings)])
    [(_, code, *explanation)] = response.topic_errors
    # Another replica of the sequencer may have been quicker.
    if code not in (0, kafka_errors.TopicAlreadyExistsError.errno):
        raise kafka_errors.for_code(code)(*explanation)


async def review(admin: Any, topic: str, max_record_bytes: int) -> tuple[list[str], int]:
    """What is unsafe about the topic, each with its remedy, and its number of replicas."""
    partitions, settings = await _describe(admin, topic)
    found = [
        f"{name} is {settings[name]}, set it to {value}"
        for name, value in _REQUIRED.items()
        if settings.get(name, value) != value
    ]
    if len(partitions) != 1:
        found.append(f"it has {len(partitions)} partitions, use a topic with one")
    if int(settings["max.message.bytes"]) < max_record_bytes:
        found.append(f"max.message.bytes is too low, set it to {max_record_bytes}")
    replicas = len(partitions[0]["replicas"])
    if int(settings["min.insync.replicas"]) < min(2, replicas):
        found.append("min.insync.replicas is 1, set it to 2")
    return found, replicas


async def _describe(admin: Any, topic: str) -> tuple[list[Any], dict[str, str]]:
    """Waits, under the caller's deadline, for a new topic to become known to the broker."""
    while topic not in await admin.list_topics():
        await asyncio.sleep(0.05)
    while True:
        [response] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])
        [(code, explanation, _, _, entries)] = response.resources
        if code == 0:
            [description] = await admin.describe_topics([topic])
            if description["partitions"]:
                return description["partitions"], {entry[0]: entry[1] for entry in entries}
        elif not kafka_errors.for_code(code).retriable:
            raise kafka_errors.for_code(code)(explanation)
        await asyncio.sleep(0.05)
