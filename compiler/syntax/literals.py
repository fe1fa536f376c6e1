"""The values of number and text literals."""

import re
from decimal import Decimal

from privity.compiler.diagnostics import Span, error_at

_CONTROL_NAMES = (
    "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI "
    "DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US SP"
)
_ESCAPES = {
    **{name: chr(code) for code, name in enumerate(_CONTROL_NAMES.split())},
    **{f"^{chr(64 + code)}": chr(code) for code in range(32)},
    **dict(zip("abfnrtv\\\"'", "\a\b\f\n\r\t\v\\\"'", strict=True)),
    "DEL": "\x7f",
    "&": "",
}
_NAMED = "|".join(map(re.escape, sorted(_ESCAPES, key=len, reverse=True)))
_ESCAPE = re.compile(rf"\\(?:({_NAMED})|([0-9]+|[xX][0-9a-fA-F]+|[oO][0-7]+)|(\s+\\)|.?)", re.S)
_MOST_DIGITS = 1000  # Far more than any type holds, and few enough to expand at once.


def text_value(written: str, span: Span) -> str:
    """The text that stands between a literal's quotes."""

    def replace(escape: re.Match[str]) -> str:
        if escape[1] or escape[3]:
            return _ESCAPES.get(escape[1], "")
        if not escape[2]:
            hint = "write `\\\\` for a backslash"
            raise error_at(span, f"`{escape[0]}` is not an escape sequence", hint=hint)
        code = integer_value(f"0{escape[2]}", span)
        if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
            raise error_at(span, f"`{escape[0]}` is not a Unicode character")
        return chr(code)

    return _ESCAPE.sub(replace, written)


def integer_value(written: str, span: Span) -> int:
    if len(written) > _MOST_DIGITS:
        raise error_at(span, "this number is too large")
    digits = written.replace("_", "")
    return int(digits) if digits.isdigit() else int(digits, 0)


def decimal_value(written: str, span: Span) -> str:
    """The number in plain digits, with a point and no exponent."""
    digits = written.replace("_", "")
    exponent = digits.lower().partition("e")[2] or "0"
    if len(digits) > _MOST_DIGITS or abs(int(exponent)) > _MOST_DIGITS:
        raise error_at(span, "this number has too many digits")
    plain = f"{Decimal(digits):f}"
    return plain if "." in plain else f"{plain}.0"
