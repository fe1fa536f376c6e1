"""From a node's `postgres` table to its database."""

from pathlib import Path
from typing import TYPE_CHECKING, Final
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from privity.config.files import ConfigError, write_atomically
from privity.config.settings import Postgres

if TYPE_CHECKING:
    from privity.postgres.database import PostgresDatabase

PASSWORD_FILE: Final = "postgres-password"


def open_postgres(
    settings: Postgres, *, owner: bool = True, read_only: bool = False
) -> "PostgresDatabase":
    try:
        from privity.postgres.database import PostgresDatabase
    except ImportError as error:
        raise ConfigError(
            "PostgreSQL needs psycopg: run `pip install 'psycopg[binary]'`"
        ) from error
    password = settings.password.read() if settings.password else None
    return PostgresDatabase(
        settings.url, settings.schema, password, owner=owner, read_only=read_only
    )


def url_settings(url: str, folder: Path) -> dict[str, object]:
    """The settings for a URL from the command line. Its password moves to a file in `folder`."""
    try:
        parts = urlsplit(url)
    except ValueError:
        raise ConfigError("the PostgreSQL URL is malformed") from None
    query = dict(parse_qsl(parts.query))
    password = query.pop("password", None) or unquote(parts.password or "")
    if not password:
        return {"url": url}
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_atomically(folder / PASSWORD_FILE, password.encode(), mode=0o600)
    user = f"{parts.username}@" if parts.username else ""
    rest = f"?{urlencode(query, quote_via=quote)}" if query else ""
    bare = f"{parts.scheme}://{user}{parts.netloc.rpartition('@')[2]}{parts.path}{rest}"
    return {"url": bare, "password.file": PASSWORD_FILE}
