"""Where a participant's Ledger API listens, and whom it lets in."""

from typing import Annotated, TypeAlias

from msgspec import Meta, Struct

Port: TypeAlias = Annotated[int, Meta(ge=0, le=65535)]
Positive: TypeAlias = Annotated[int, Meta(gt=0)]


class AuthSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Tokens are checked against `jwks_url` or `key_file`: set one of them."""

    audience: Annotated[str, Meta(min_length=1)]
    issuer: str | None = None
    jwks_url: str | None = None
    key_file: str | None = None

    def __post_init__(self) -> None:
        if (self.jwks_url is None) == (self.key_file is None):
            raise ValueError("set either jwks_url or key_file")


class TlsSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    certificate_file: str
    key_file: str


class ApiSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Port 0 takes a free port."""

    host: str = "127.0.0.1"
    http_port: Port = 7575
    grpc_port: Port = 6865
    auth: AuthSettings | None = None
    tls: TlsSettings | None = None
    max_request_bytes: Positive = 10 * 2**20
    max_dar_bytes: Positive = 64 * 2**20
    max_list_elements: Positive = 10_000
    max_commands_in_flight: Positive = 2_000
    max_streams: Positive = 1_000
    checkpoint_interval_ms: Positive = 10_000


class Ports(Struct, frozen=True):
    http: int
    grpc: int
