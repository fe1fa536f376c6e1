"""TLS contexts from settings."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager

from privity.config.files import ConfigError
from privity.config.settings import ClientTls
from privity.participant.api.settings import TlsSettings


def client_context(settings: ClientTls | None) -> ssl.SSLContext | None:
    if settings is None:
        return None
    with _loading(f"the authorities in {settings.ca_file}"):
        context = ssl.create_default_context(cafile=settings.ca_file)
    if settings.certificate_file is not None:
        _load_certificate(context, settings.certificate_file, settings.key_file)
    return context


def own_server_context() -> ssl.SSLContext:
    """For a sequencer's tools on its own machine, whose address its certificate may not name.

    The certificate goes unchecked. The sequencer still proves itself with its signing key.
    """
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def server_context(settings: TlsSettings | None) -> ssl.SSLContext | None:
    if settings is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    _load_certificate(context, settings.certificate_file, settings.key_file)
    return context


def _load_certificate(context: ssl.SSLContext, certificate_file: str, key_file: str | None) -> None:
    with _loading(f"the certificate {certificate_file} with the key {key_file}"):
        # An empty password fails at once, where none would have OpenSSL prompt a daemon.
        context.load_cert_chain(certificate_file, key_file, password="")


@contextmanager
def _loading(what: str) -> Iterator[None]:
    try:
        yield
    except ssl.SSLError as error:
        cause = (error.reason or "not in PEM form").replace("_", " ").lower()
        raise ConfigError(f"cannot load {what}: {cause}") from error
    except OSError as error:
        raise ConfigError(f"cannot load {what}: {error.strerror}") from error
