"""Answers about users. None tells the script library to throw its exception."""

import re
from collections.abc import Sequence
from typing import Final

from privity.engine.runtime.data import UNIT, Datum, list_items
from privity.script.session import Fields, Session, daml_list, optional, unwrapped
from privity.script.users import Right, User, Users

_USER_ID: Final = r"[a-zA-Z0-9@^$.!`\-#+'~_|:\(\)]{1,128}"


def validate_id(session: Session, question: Fields) -> Datum:
    name = question["name"]
    if re.fullmatch(_USER_ID, name):
        return None
    return (f'User ID "{name}" does not match regex "{_USER_ID}"',)


def create(session: Session, question: Fields) -> Datum:
    (user_id,), primary_party = question["user"]
    user = User(user_id, unwrapped(primary_party))
    return (UNIT,) if _users(session, question).create(user, _rights(session, question)) else None


def get(session: Session, question: Fields) -> Datum:
    user = _users(session, question).get(_user_id(question))
    return optional(user and _daml_user(user))


def delete(session: Session, question: Fields) -> Datum:
    return (UNIT,) if _users(session, question).delete(_user_id(question)) else None


def list_all(session: Session, question: Fields) -> Datum:
    return daml_list(map(_daml_user, _users(session, question).all()))


def list_rights(session: Session, question: Fields) -> Datum:
    return _daml_rights(session, _users(session, question).rights(_user_id(question)))


def grant(session: Session, question: Fields) -> Datum:
    return _change(session, question, granted=True)


def revoke(session: Session, question: Fields) -> Datum:
    return _change(session, question, granted=False)


def _change(session: Session, question: Fields, *, granted: bool) -> Datum:
    users, rights = _users(session, question), _rights(session, question)
    return _daml_rights(session, users.change_rights(_user_id(question), rights, grant=granted))


def _users(session: Session, question: Fields) -> Users:
    return session.ledger.users(unwrapped(question["participant"]))


def _user_id(question: Fields) -> str:
    return str(question["userId"][0])


def _rights(session: Session, question: Fields) -> list[Right]:
    kinds = session.library.members("UserRight")
    return [Right(kinds[rank], party or None) for rank, party in list_items(question["rights"])]


def _daml_user(user: User) -> Datum:
    return (user.id,), optional(user.primary_party)


def _daml_rights(session: Session, rights: Sequence[Right] | None) -> Datum:
    if rights is None:
        return None
    library = session.library
    known = (right for right in rights if library.defines("UserRight", right.kind))
    return (daml_list(library.variant("UserRight", kind, party or UNIT) for kind, party in known),)
