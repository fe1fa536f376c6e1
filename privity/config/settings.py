"""The settings of each kind of node, as its TOML file holds them.

A setting named `file`, or ending in `_file` or `_dir`, is a path relative to that file.
"""

import os
import re
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct, field

from privity.config.files import ConfigError, read_file
from privity.participant.api.settings import ApiSettings, TlsSettings
from privity.sequencer.limits import MemberLimits


def split_address(address: str) -> tuple[str, int]:
    match = re.fullmatch(
        r"(?:\[([0-9A-Fa-f:.]+)\]|([\w-]{1,63}(?:\.[\w-]{1,63})*)):(\d{1,5})", address, re.ASCII
    )
    if match is None or not 0 < int(match[3]) < 65536:
        raise ValueError(f"{address!r} is not of the form HOST:PORT")
    return match[1] or match[2], int(match[3])


Addresses: TypeAlias = Annotated[tuple[str, ...], Meta(min_length=1)]


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base of every table of settings."""


class Secret(Table, frozen=True):
    """Names where a secret is, so that no configuration holds one."""

    file: str | None = None
    env: str | None = None

    def __post_init__(self) -> None:
        if (self.file is None) == (self.env is None):
            raise ValueError("set either file or env")

    def read(self) -> str:
        if self.file is not None:
            value = os.fsdecode(read_file(Path(self.file), "secret's file")).rstrip("\r\n")
        else:
            value = os.environ.get(self.env or "", "")
        if not value:
            place = f"the file {self.file}" if self.file else f"the environment variable {self.env}"
            raise ConfigError(f"{place} should hold a secret, and is empty or not set")
        return value


class ClientTls(Table, frozen=True):
    """With no `ca_file`, the system's authorities are trusted."""

    ca_file: str | None = None
    certificate_file: str | None = None
    key_file: str | None = None


class Sasl(Table, frozen=True):
    mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]
    username: str
    password: Secret


class Kafka(Table, frozen=True):
    brokers: Addresses
    topic: Annotated[str, Meta(pattern=r"\A[A-Za-z0-9._-]{1,249}\Z")]
    tls: ClientTls | None = None
    sasl: Sasl | None = None

    def __post_init__(self) -> None:
        for broker in self.brokers:
            split_address(broker)


class Postgres(Table, frozen=True):
    url: Annotated[str, Meta(pattern=r"\Apostgres(ql)?://")]
    schema: Annotated[str, Meta(pattern=r"\A[a-z_][a-z0-9_]{0,62}\Z")]
    password: Secret | None = None

    def __post_init__(self) -> None:
        if re.search(r"://[^/@]*:[^/@]+@|[?&]password=", self.url):
            raise ValueError("take the password out of `url`, and name it in `password`")


class Monitoring(Table, frozen=True):
    listen: str

    def __post_init__(self) -> None:
        split_address(self.listen)


class Sequencers(Table, frozen=True):
    addresses: Addresses
    tls: ClientTls | None = None

    def __post_init__(self) -> None:
        for address in self.addresses:
            split_address(address)


class NodeSettings(Table, frozen=True, kw_only=True, tag_field="role"):
    genesis_file: str = "genesis.json"
    keys_file: str = "keys.json"
    passphrase: Secret | None = None
    data_dir: str = "."
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"
    # A member's store, or a sequencer's ordering log.
    postgres: Postgres | None = None
    monitoring: Monitoring | None = None


class SequencerSettings(NodeSettings, frozen=True, kw_only=True, tag="sequencer"):
    listen: str
    tls: TlsSettings | None = None
    # Lets `listen` be other than loopback with no `tls`, for a network that is itself private.
    allow_plaintext: bool = False
    kafka: Kafka | None = None
    limits: MemberLimits = field(default_factory=MemberLimits)

    def __post_init__(self) -> None:
        split_address(self.listen)
        if self.kafka and self.postgres:
            raise ValueError("the ordering log is in `kafka` or in `postgres`, not in both")


class MemberSettings(NodeSettings, frozen=True, kw_only=True):
    sequencers: Sequencers


class ParticipantSettings(MemberSettings, frozen=True, kw_only=True, tag="participant"):
    api: ApiSettings = field(default_factory=ApiSettings)


class MediatorSettings(MemberSettings, frozen=True, kw_only=True, tag="mediator"):
    pass


class OperatorSettings(MemberSettings, frozen=True, kw_only=True, tag="operator"):
    pass


ROLES: dict[str, type[NodeSettings]] = {
    "participant": ParticipantSettings,
    "sequencer": SequencerSettings,
    "mediator": MediatorSettings,
    "operator": OperatorSettings,
}
