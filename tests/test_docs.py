import re
from pathlib import Path

import pytest

from privity.audit import report
from privity.config import backup, files, loading
from privity.engine import contract_ids
from privity.participant.api import paging, projection
from privity.protocol import wire
from privity.sequencer import embedded_log, sealing

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_page_on_compatibility_has_each_formats_version():
    versions = {
        "`config.toml`": loading.CONFIG_VERSION,
        "The genesis": files._VERSION,
        **{f"Schema `{part}`": len(steps) for part, steps in backup._PARTS.items()},
        "Schema `ordering log`": len(embedded_log._MIGRATIONS),
        "[Messages]": wire.PROTOCOL_VERSION,
        "The seal": sealing._VERSION[0],
        "A contract id": int(contract_ids._FORMAT_VERSION, 16),
        "A created-event blob": projection._BLOB_VERSION[0],
        "A page token": paging._TOKEN_VERSION[0],
        "The audit's": report.FORMAT_VERSION,
    }
    page = (ROOT / "docs" / "compatibility.md").read_text()
    rows = re.findall(r"^\| (.+?) \| (\d+) \|", page, re.MULTILINE)
    stated = {
        name: int(number) for row, number in rows for name in versions if row.startswith(name)
    }
    assert stated == versions
    assert len(rows) == len(versions)
