import pytest

from privity.script.placement import Placement
from privity.script.rules import rules_for
from privity.script.sources import in_dar
from privity.script.suite import Suite


def failures(built, module, compat=None, sdk_version="3.5.2", participants=None):
    sources = in_dar(built.dar, built.project.title)
    suite = Suite(built.dar, rules_for(compat, sdk_version), sources, participants)
    results = [suite.run(script) for script in suite.scripts() if script.module == module]
    assert results
    return {result.name: result.failure for result in results if result.failure is not None}


@pytest.mark.parametrize("participants", [None, 3])
def test_scripts_pass_in_memory_and_on_a_network(ledger_project, participants):
    assert failures(ledger_project, "Anywhere", participants=participants) == {}


@pytest.mark.parametrize("participants", [None, 2])
@pytest.mark.parametrize(
    ("compat", "sdk_version", "failing"),
    [
        (None, "3.4.11", {"usesAWitnessedContract"}),
        (None, "3.5.2", {"usesAWitnessedContract", "undoesAWrite"}),
        ("paper", "3.5.2", set()),
        ("canton", "3.4.11", {"usesAWitnessedContract", "undoesAWrite", "turnsTheClockBack"}),
    ],
)
def test_rules(ledger_project, compat, sdk_version, failing, participants):
    assert failures(ledger_project, "Rules", compat, sdk_version, participants).keys() == failing


EXPLANATIONS = {
    "wrongSum": ["expected 2 == 3", "--> Failing.daml:10:9", "1 + 1 === 3"],
    "spendsTwice": ["was archived by Give in transaction 2 (Failing:15:3)", "Failing.daml:16:3"],
    "peeksUninvited": ["is invisible to 'Eve-", "visible to 'Ann-", "Failing.daml:21:3"],
    "isRefused": [
        "closed: come back later",
        "--> Model.daml:",
        "Failing.daml:25:3 at the call of submit",
        "serial = 2}",
        "Refuse  (did not finish)",
    ],
    "expectsAFailure": ["Expected submit to fail but it succeeded", "Failing.daml:29:3"],
}


@pytest.mark.parametrize("participants", [None, 2])
def test_failures_explain_themselves(ledger_project, participants):
    explained = failures(ledger_project, "Failing", participants=participants)
    assert explained.keys() == EXPLANATIONS.keys()
    for name, fragments in EXPLANATIONS.items():
        assert [each for each in fragments if each not in explained[name]] == [], explained[name]


def test_parties_get_a_second_host_only_to_submit_together():
    placement = Placement(3)
    for hint in "abcd":
        placement.hosts(hint, ())
    placement.bring_together(["a", "d"])
    placement.bring_together(["b", "c"])
    assert [placement.hosts(hint, ()) for hint in "abcd"] == [[0], [1], [2, 1], [0]]
