"""What kind of sandbox to run."""

import random
import socket
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

from privity.config.files import ConfigError
from privity.participant.api.settings import Ports

LOOPBACK: Final = "127.0.0.1"
DEFAULT_PORTS: Final = Ports(http=7575, grpc=6865)
# Below the ports that the system hands to outgoing connections, one of which could otherwise
# take a daemon's port while that daemon restarts.
_FREE_RANGE: Final = range(10_000, 32_000)


@dataclass(frozen=True, kw_only=True)
class SandboxOptions:
    """A `directory` that holds a network is resumed, and what is set here must agree with it."""

    # One, for a new network, if not set.
    participants: int | None = None
    directory: Path | None = None
    kafka: Sequence[str] = ()
    # A URL. Each participant gets a schema there, which goes again unless there is a folder.
    postgres: str | None = None
    dars: Sequence[Path] = ()
    # Fields of `privity.protocol.genesis.Parameters`.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    # For every participant, by dotted name as in its configuration.
    settings: Mapping[str, object] = field(default_factory=dict)
    # Those of p1. The others count up from there. If not set, free ports are taken.
    first_ports: Ports | None = None
    # With no folder, the embedded log is pruned as it goes, unless it is kept for an audit.
    keep_log: bool = False
    # Replicas. These count only for a new network of processes.
    sequencers: int = 1
    mediators: int = 1

    def api_ports(self, participants: int) -> list[Ports]:
        if self.first_ports is None:
            free = free_ports(2 * participants)
            return [Ports(*pair) for pair in zip(free[::2], free[1::2], strict=True)]
        return consecutive_ports(self.first_ports, participants)


def consecutive_ports(first: Ports, count: int) -> list[Ports]:
    if max(first.http, first.grpc) + count > 65536 or abs(first.http - first.grpc) < count:
        raise ConfigError(
            f"the JSON ports {first.http} to {first.http + count - 1} and the gRPC ports"
            f" {first.grpc} to {first.grpc + count - 1} overlap, or go past 65535"
        )
    return [Ports(first.http + step, first.grpc + step) for step in range(count)]


def free_ports(count: int) -> list[int]:
    ports: list[int] = []
    # Not the shared generator, which a test may have seeded alike in several processes.
    start = random.SystemRandom().randrange(len(_FREE_RANGE))
    for port in (*_FREE_RANGE[start:], *_FREE_RANGE[:start]):
        if len(ports) == count:
            return ports
        if port not in _handed_out and is_free(LOOPBACK, port):
            _handed_out.append(port)
            ports.append(port)
    raise ConfigError(f"cannot find {count} free ports")


def is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port)).close()
    except OSError:
        return False
    return True


# A port stays free until its daemon starts, so the latest ones are not handed out twice.
_handed_out: Final[deque[int]] = deque(maxlen=1000)
