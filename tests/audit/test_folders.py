"""`privity audit` on the files of a stopped network."""

import base64
import json
import shutil
import sqlite3
import stat
from contextlib import closing

import pytest

from privity.audit import AuditFailed, audit_folder
from privity.cli import main
from tests.audit.conftest import trade


def audit(directory, *flags):
    return main(["audit", "--dir", str(directory), *map(str, flags)])


def contents(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


def francs(traded):
    (secret,) = (text for text, nodes in traded.deal.secrets.items() if "p2" not in nodes)
    return secret.encode()


def test_a_sound_network_is_clean_and_stays_as_it_was(traded, tmp_path, capsys):
    before = contents(traded.directory)
    assert audit(traded.directory, "--coalition", "p2,p4", "--json", tmp_path / "r.json") == 0
    assert contents(traded.directory) == before
    assert "The audit is clean." in capsys.readouterr().out
    assert stat.S_IMODE((tmp_path / "r.json").stat().st_mode) == 0o600
    report = json.loads((tmp_path / "r.json").read_text())
    assert [t["outcome"] for t in report["transactions"]].count("rejected") == 1
    assert report["transactions"][-1]["update_id"] == traded.update_id
    assert [view["readers"] for view in report["transactions"][-1]["views"]] == [
        ["p1", "p3"],
        ["p1", "p3", "p4", "p2+p4"],
        ["p1", "p3", "p4", "p2+p4"],
        ["p1", "p2", "p3", "p2+p4"],
    ]


def test_divulgence_names_the_action_that_showed_the_contract(original):
    responder = original.deal.settle.actor.party
    shown = [
        each for each in audit_folder(original.directory).divulgences if each.party == responder
    ]
    assert (shown[0].template, shown[0].why, shown[0].action) == (
        "Basic:Iou",
        "witness",
        "Fetch Basic:Iou, under Exercise Swap:TradeProposal.DiscloseIou",
    )


def test_redaction_leaves_the_values_out(original, tmp_path):
    for flags, holds_values in (((), True), (("--redact",), False)):
        files = tmp_path / "r.json", tmp_path / "r.html"
        assert audit(original.directory, "--json", files[0], "--html", files[1], *flags) == 0
        assert [francs(original) in path.read_bytes() for path in files] == [holds_values] * 2


SPELLINGS = {
    "raw": lambda value: value,
    "hex": lambda value: value.hex().encode(),
    "upper hex": lambda value: value.hex().upper().encode(),
    **{
        f"base64+{n}": lambda value, n=n: base64.b64encode(b"?" * n + value + b"!")
        for n in range(3)
    },
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_payload_in_a_log_file(traded, spelling):
    line = b"debug " + SPELLINGS[spelling](francs(traded)) + b"\n"
    for node in ("p2", "p4"):
        (traded.directory / node / "logs").mkdir()
        (traded.directory / node / "logs" / "old.log").write_bytes(line)
    (finding,) = audit_folder(traded.directory).findings
    assert (finding.kind, finding.observer) == ("stored-secret", "p2")
    assert finding.message.endswith("old.log")
    assert francs(traded).decode() not in finding.message


def test_a_contract_id_and_a_copied_key_are_found(traded):
    contract_id = traded.deal.settle.command.contract_id
    (traded.directory / "mediator" / "note").write_text(contract_id)
    shutil.copy(traded.directory / "p1" / "keys.json", traded.directory / "p2" / "backup")
    report = audit_folder(traded.directory)
    assert {finding.observer for finding in report.findings} == {"mediator", "p2"}
    with pytest.raises(AuditFailed, match="p2 stores a private key of p1"):
        report.check()


async def test_short_and_common_values_raise_no_alarm(tmp_path, swap_dar):
    async def issue(actors):
        a, b, c, d = actors
        common = [
            "USD",
            "CREATE TABLE",
            "record_time_us",
            "the Iou is not the expected one",
            c.party,
        ]
        for bank, owner, texts in (
            (b, a, [*common, "invoice-number-12", " " * 30]),
            (d, c, ["invoice-number-123"]),
        ):
            terms = {"issuer": bank.party, "owner": owner.party}
            ious = [{**terms, "cash": {"currency": text, "amount": 1}} for text in texts]
            await bank.create_all("#Basic:Basic:SimpleIou", ious)

    await trade(tmp_path, swap_dar, then=issue)
    audit_folder(tmp_path).check()


def damage_a_record(directory):
    with closing(sqlite3.connect(directory / "sequencer" / "ordering-log.db")) as log, log:
        (data,) = log.execute("SELECT data FROM ordering_log WHERE position = 20").fetchone()
        damaged = data[:-1] + bytes([data[-1] ^ 1])
        log.execute("UPDATE ordering_log SET data = ? WHERE position = 20", (damaged,))


def lose_records(which):
    def lose(directory):
        with closing(sqlite3.connect(directory / "sequencer" / "ordering-log.db")) as log, log:
            log.execute(f"DELETE FROM ordering_log WHERE {which}")

    return lose


DAMAGE = {
    "a missing key": lambda directory: (directory / "p2" / "keys.json").unlink(),
    "a garbled key": lambda directory: (directory / "mediator" / "keys.json").write_text("{"),
    "a missing node": lambda directory: shutil.rmtree(directory / "p4"),
    "no sequencer": lambda directory: shutil.rmtree(directory / "sequencer"),
    "no log": lambda directory: (directory / "sequencer" / "ordering-log.db").unlink(),
    "a garbled store": lambda directory: (directory / "p1" / "participant.db").write_text(
        "?" * 999
    ),
    "a damaged record": damage_a_record,
    "a lost record": lose_records("position = 20"),
    "a lost beginning": lose_records("position < 20"),
    "a lost end": lose_records("position > 20"),
    "no folder": shutil.rmtree,
}


@pytest.mark.parametrize("name", DAMAGE)
def test_what_cannot_be_checked_is_never_clean(traded, name, capsys):
    DAMAGE[name](traded.directory)
    assert audit(traded.directory) == 2
    assert "not checked: " in capsys.readouterr().out


def test_an_unknown_member_of_a_coalition_is_named(original, capsys):
    assert audit(original.directory, "--coalition", "p1,p9") == 2
    assert "a coalition names p9" in capsys.readouterr().out


def test_one_node_says_what_it_knows_and_what_it_could_not_check(original, capsys):
    assert audit(original.directory / "p3") == 0
    output = capsys.readouterr().out
    assert "C sees Exercise Swap:TradeProposal.DiscloseIou as choice observer" in output
    assert "C sees Fetch Basic:Iou as witness" in output
    assert "Not checked, as out of scope: what other nodes can decrypt" in output
    report = audit_folder(original.directory / "p2", detail="full")
    assert [view.readers for view in report.transactions[-1].views] == [["p1", "p2", "p3"]]
