"""An audit's summary, for a terminal."""

from collections import Counter
from collections.abc import Iterator
from typing import Final

from privity.audit.report import Report

_LISTED: Final = 25
_VERDICTS: Final = {
    "clean": "The audit is clean.",
    "findings": "The audit has findings.",
    "not checked": "The audit is incomplete: some things were not checked.",
}


def summary(report: Report) -> str:
    sections = (_observers(report), _knowledge(report), _divulgence(report), _closing(report))
    return "\n\n".join(filter(None, map("\n".join, sections)))


def hint(party: str) -> str:
    return party.partition("::")[0]


def _observers(report: Report) -> Iterator[str]:
    counts = report.counts
    if not report.observers:
        return
    width = max(len(observer.name) for observer in report.observers)
    if report.scope == "node":
        node = report.observers[0].name
        yield f"{node} holds {counts['views']} views of {counts['committed']} transactions."
        for other in report.observers[1:]:
            yield f"  {other.name:{width}}  could read {other.views_opened} of them"
        return
    yield (
        f"{counts['requests']} requests ({counts['committed']} committed), {counts['views']} views."
        f" Every key was tried on each of {counts['envelopes']} envelopes:"
    )
    for each in report.observers:
        yield (
            f"  {each.name:{width}}  opens {each.views_opened} views"
            f" and {each.other_envelopes_opened} other envelopes"
        )
    if searched := counts["bytes searched"]:
        yield f"{searched / 1e6:.1f} MB of files were searched for {counts['values']} secrets."


def _knowledge(report: Report) -> Iterator[str]:
    if report.scope != "node":
        return
    node = report.observers[0].name
    known = Counter(
        f"{hint(party)} sees {action.summary} as {reason}"
        for transaction in report.transactions
        for action in transaction.actions
        for party, reason in action.seen_by.items()
        if node in report.parties.get(party, ())
    )
    yield from _tally(f"What {node} knows, and why:", known)


def _divulgence(report: Report) -> Iterator[str]:
    shown = Counter(
        f"{hint(each.party)} saw {each.template} as {each.why}: {each.action}"
        for each in report.divulgences
    )
    yield from _tally("Divulgence, which is legal: contracts seen by non-stakeholders.", shown)


def _tally(title: str, counts: Counter[str]) -> Iterator[str]:
    if counts:
        yield title
    for line, count in counts.most_common(_LISTED):
        yield f"  {count:5} x {line}"
    if len(counts) > _LISTED:
        yield f"  and {len(counts) - _LISTED} more kinds, which --json and --html list"


def _closing(report: Report) -> Iterator[str]:
    yield from (f"Not checked, as out of scope: {each}" for each in report.out_of_scope)
    yield from report.problems()
    yield _VERDICTS[report.result]
