"""An audit's report as one HTML file that needs no network."""

import base64
import hashlib
from importlib.resources import files

import msgspec

from privity.audit.report import Report


def render(report: Report) -> bytes:
    """The page builds itself from the report as data, and only ever sets text."""
    page = files("privity.audit") / "page"
    style, script = ((page / name).read_text("utf-8") for name in ("report.css", "report.js"))
    policy = f"default-src 'none'; style-src {_source(style)}; script-src {_source(script)}"
    before, after = (page / "report.html").read_text("utf-8").split("{data}")
    before = before.replace("{policy}", policy).replace("{style}", style)
    # No "<" is left in the data, so no contract can end its element.
    data = msgspec.json.encode(report).replace(b"<", b"\\u003c")
    return before.encode() + data + after.replace("{script}", script).encode()


def _source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
