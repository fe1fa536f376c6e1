"""The checks can fail: each bug is planted alone, and some early seed must show it."""

import pytest

from privity.mediator.core import MediatorCore
from privity.mediator.tally import Tally
from privity.participant.conflicts import Conflicts
from privity.participant.conformance import Conformance
from privity.participant.pipeline import Pipeline
from privity.participant.records import Completion
from privity.participant.store.contracts import ContractStore
from privity.participant.store.submissions import SubmissionStore
from privity.participant.submitter import Submitter
from privity.participant.validation import Validator
from privity.protocol import splitting
from privity.protocol.confirmations import Outcome
from privity.sequencer.duplicates import UsedIds
from privity.simulator import checks, run
from privity.simulator.attacks import ATTACKS
from privity.simulator.network import founded
from privity.simulator.run import simulate


def nothing(*arguments):
    return None


def no_lock(patch):
    patch(Conflicts, "locks_for", lambda self, actions: ())


def no_comparison_with_the_reinterpreted_action(patch):
    def trust(self, tree, view, rebuilt):
        rebuilt[tree.view] = view
        for pair in zip(tree.subviews, view.subviews, strict=False):
            trust(self, *pair, rebuilt)

    patch(Conformance, "_compare", trust)


def acknowledging_before_the_commit(patch):
    sequenced = Submitter.sequenced

    def hopeful(self, message_id, time_us):
        flight = self._unsequenced[message_id]
        early = Completion(self._offsets.end, time_us, flight.origin, flight.root_hash.hex(), None)
        self.completions.append((message_id, early))
        return sequenced(self, message_id, time_us)

    patch(Submitter, "sequenced", hopeful)


def a_vote_counted_twice(patch):
    count = Tally.count

    def twice(self, voter, approved_views):
        self._awaited[voter] *= 2
        count(self, voter, approved_views)

    patch(Tally, "count", twice)


def no_check_of_the_submitter(patch):
    patch(Conformance, "_check_submitter", nothing)


def a_subview_accepted_without_its_parent(patch):
    patch(Validator, "_hosts_any", nothing)


def approval_at_the_timeout(patch):
    decide = MediatorCore._decide

    def lenient(self, state, outcome, reason=None):
        decide(self, state, Outcome.APPROVED if outcome is Outcome.TIMED_OUT else outcome, reason)

    patch(MediatorCore, "_decide", lenient)


def a_verdict_that_misses_a_node(patch):
    batch = MediatorCore._batch

    def partial(self, verdicts):
        return batch(self, [(verdict, nodes[:2]) for verdict, nodes in verdicts])

    patch(MediatorCore, "_batch", partial)


def no_decision_time(patch):
    patch(Pipeline, "expire", nothing)


def a_submission_sent_before_it_is_stored(patch):
    patch(SubmissionStore, "save", nothing)


def an_archival_that_is_not_stored(patch):
    patch(ContractStore, "_archive", nothing)


def views_sent_to_every_node(patch):
    patch(splitting, "_informee_nodes", lambda _, topology: frozenset(topology.participants()))


def a_repeated_batch_sequenced_twice(patch):
    patch(UsedIds, "claim", lambda *arguments: True)


CAUGHT_BY = {
    no_lock: "no double spend",
    no_comparison_with_the_reinterpreted_action: "authority",
    acknowledging_before_the_commit: "durability",
    a_vote_counted_twice: "authority",
    no_check_of_the_submitter: "authority",
    a_subview_accepted_without_its_parent: "authority",
    approval_at_the_timeout: "authority",
    a_verdict_that_misses_a_node: "atomicity",
    no_decision_time: "progress",
    a_submission_sent_before_it_is_stored: "one completion",
    an_archival_that_is_not_stored: "agreement",
    views_sent_to_every_node: "privacy",
    a_repeated_batch_sequenced_twice: "no false alarm",
}
# With all kinds of attack in the draw, these take many more seeds.
ONLY_ATTACK = {
    no_comparison_with_the_reinterpreted_action: "wrong consequence",
    a_vote_counted_twice: "invented input",
    a_subview_accepted_without_its_parent: "subview without parent",
    approval_at_the_timeout: "abandoned locks",
}


@pytest.mark.parametrize("bug", CAUGHT_BY, ids=lambda bug: bug.__name__)
def test_the_simulator_catches(bug, monkeypatch):
    founded()
    bug(monkeypatch.setattr)
    if name := ONLY_ATTACK.get(bug):
        monkeypatch.setattr(run, "ATTACKS", {name: ATTACKS[name]})
    if CAUGHT_BY[bug] != "privacy":
        monkeypatch.setattr(checks, "check_privacy", nothing)
    assert any(simulate(seed).check == CAUGHT_BY[bug] for seed in range(300))
