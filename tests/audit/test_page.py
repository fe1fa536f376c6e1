"""The HTML report, in a real browser."""

import asyncio
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from privity.cli import main
from tests.audit.conftest import trade

HOSTILE = "</script><img src=x onerror=\"document.title='run'\"><!--{script}"


@pytest.fixture(scope="module")
def report(tmp_path_factory, swap_dar):
    async def issue(actors):
        a, b, *_ = actors
        iou = {"issuer": b.party, "owner": a.party, "cash": {"currency": HOSTILE, "amount": 1}}
        await b.create_all("#Basic:Basic:SimpleIou", [iou])

    folder = tmp_path_factory.mktemp("page")
    asyncio.run(trade(folder / "network", swap_dar, then=issue))
    flags = ["--dir", folder / "network", "--coalition", "p2,p4", "--html", folder / "report.html"]
    assert main(["audit", *map(str, flags)]) == 0
    return folder / "report.html"


@pytest.fixture(scope="module")
def browser(report):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, report):
    page, complaints, requested = browser.new_page(), [], []
    page.on("pageerror", complaints.append)
    page.on("console", complaints.append)
    page.on("request", lambda request: requested.append(request.url))
    page.goto(report.as_uri())
    yield page
    assert (complaints, requested) == ([], [report.as_uri()])
    page.close()


def view_as(page, name):
    page.locator("#switch").get_by_role("button", name=name, exact=True).click()
    return page.locator("#tree .action b").all_inner_texts()


def test_each_viewer_is_shown_its_own_part_and_hashes_for_the_rest(page):
    assert page.inner_text("#result") == "Clean"
    assert "holds contract data" in page.inner_text("#notice")
    leg = ["Exercise Basic:Iou.Transfer", "Create Basic:Iou"]
    assert view_as(page, "A") == [
        "Exercise Swap:TradeProposal.Settle",
        "Fetch Basic:Iou",
        *leg,
        *leg,
    ]
    assert view_as(page, "B") == view_as(page, "p2") == leg
    assert page.locator("#tree .hidden").count() == 4
    assert "issuer: D" not in page.inner_text("#tree")
    assert view_as(page, "p2+p4") == ["Fetch Basic:Iou", *leg, *leg]
    assert view_as(page, "mediator") == view_as(page, "log operator") == []


def test_the_matrix_says_who_read_which_view(page):
    rows = page.locator("#matrix tr").all()
    assert rows[0].locator("th").all_inner_texts()[1:5] == ["p1", "p2", "p3", "p4"]
    marks = ["".join(row.locator("td").all_inner_texts()[1:7]) for row in rows[1:]]
    assert [mark.replace("\N{EN DASH}", " ") for mark in marks] == [
        "● ●   ",
        "● ●●  ",
        "● ●●  ",
        "●●●   ",
    ]


def test_contract_text_stays_text(page):
    page.fill("#filter", "simpleiou")
    page.locator("#list button").click()
    assert HOSTILE in page.inner_text("#tree")
    assert page.locator("img").count() == 0
    assert page.title() == "Privity confidentiality audit"
