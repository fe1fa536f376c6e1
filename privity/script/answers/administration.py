"""Answers about parties, time and packages."""

import time

from privity.engine.runtime.data import UNIT, Datum, list_items
from privity.script.errors import Refused
from privity.script.session import Fields, Session, daml_list, unwrapped


def allocate_party(session: Session, question: Fields) -> Datum:
    """Before SDK 3.3 a party had a display name, and at most one participant."""
    name, hint = question.get("requestedName", ""), question["idHint"]
    if name and hint and name != hint:
        raise Refused(f"Requested name '{name}' cannot be different from id hint '{hint}'")
    if not hint:
        prefix = name or question.get("displayName") or "party"
        hint = f"{prefix}-{session.randomness.getrandbits(32):08x}"
    if "participants" in question:
        return session.ledger.allocate_party(hint, list_items(question["participants"]))
    return session.ledger.allocate_party(hint, question["participant"] or ())


def list_parties(session: Session, question: Fields) -> Datum:
    parties = session.ledger.known_parties(unwrapped(question["participant"]))
    return daml_list(
        session.library.record("PartyDetails", party=party, displayName=None, isLocal=is_local)
        for party, is_local in parties.items()
    )


def get_time(session: Session, question: Fields) -> Datum:
    return session.ledger.time_us()


def set_time(session: Session, question: Fields) -> Datum:
    session.ledger.set_time(question["time"])
    return UNIT


def sleep(session: Session, question: Fields) -> Datum:
    (duration_us,) = question["duration"]
    # In pieces, as the longest RelTime is more than one call of `sleep` takes.
    end_s = time.monotonic() + duration_us / 1e6
    while (left_s := end_s - time.monotonic()) > 0:
        time.sleep(min(left_s, 3600))
    return UNIT


def vet(session: Session, question: Fields) -> Datum:
    return _change_vetting(session, question, vetted=True)


def unvet(session: Session, question: Fields) -> Datum:
    return _change_vetting(session, question, vetted=False)


def _change_vetting(session: Session, question: Fields, *, vetted: bool) -> Datum:
    known = session.ledger.known_packages(vetted_only=False)
    ids = {"-".join(name_and_version): id_ for id_, name_and_version in known.items()}
    if "darName" in question:
        names = [question["darName"]]
    else:
        names = ["-".join(package) for package in list_items(question["packages"])]
    if unknown := [name for name in names if name not in ids]:
        raise Refused(f"Unknown package {unknown[0]}")
    participant = unwrapped(question.get("participant"))
    session.ledger.vet([ids[name] for name in names], participant, vetted=vetted)
    return UNIT


def list_vetted_packages(session: Session, question: Fields) -> Datum:
    return daml_list(session.ledger.known_packages(vetted_only=True).values())


def list_all_packages(session: Session, question: Fields) -> Datum:
    return daml_list(session.ledger.known_packages(vetted_only=False).values())
