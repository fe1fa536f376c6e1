"""Why bytes are not a DAR or a package."""

from privity.errors import Category, LedgerError


class Malformed(Exception):
    """A fault in the encoding. It becomes a `DarParseError` once its place is known."""


class DarError(LedgerError):
    """A DAR is refused for what it holds, whatever the state of the ledger."""

    category = Category.INVALID_ARGUMENT

    def __init__(self, cause: str) -> None:
        super().__init__(cause, metadata={"reason": cause})


class DarParseError(DarError):
    code = "DAR_PARSE_ERROR"


class InvalidDar(DarError):
    code = "INVALID_DAR"
    hint = "Build the DAR again."


class ZipBomb(DarError):
    code = "ZIP_BOMB"


class UnsupportedLanguageVersion(DarError):
    code = "ALLOWED_LANGUAGE_VERSIONS"
    hint = "Build it for Daml-LF 2.1, 2.2 or 2.3, with `privity build` or a Daml SDK 3.x."
