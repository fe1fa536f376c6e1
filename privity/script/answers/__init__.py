"""The answer to each question that concerns the ledger, by the question's name and version."""

from collections.abc import Callable, Mapping
from typing import Final

from privity.engine.runtime.data import Datum
from privity.script.answers import administration, queries, signing, submissions, users
from privity.script.session import Fields, Session

ANSWERS: Final[Mapping[tuple[str, int], Callable[[Session, Fields], Datum]]] = {
    ("Submit", 1): submissions.submit,
    ("Submit", 2): submissions.submit,
    ("QueryACS", 1): queries.by_template,
    ("QueryContractId", 1): queries.by_id,
    ("QueryInterface", 1): queries.views,
    ("QueryInterfaceContractId", 1): queries.view,
    ("QueryContractKey", 1): queries.newest_by_key,
    ("QueryByKey", 1): queries.newest_by_key,
    ("QueryByKey", 2): queries.newest_by_key,
    ("QueryNByKey", 1): queries.several_by_key,
    ("AllocateParty", 1): administration.allocate_party,
    ("AllocateParty", 2): administration.allocate_party,
    ("ListKnownParties", 1): administration.list_parties,
    ("GetTime", 1): administration.get_time,
    ("SetTime", 1): administration.set_time,
    ("Sleep", 1): administration.sleep,
    ("VetPackages", 1): administration.vet,
    ("UnvetPackages", 1): administration.unvet,
    ("VetDar", 1): administration.vet,
    ("UnvetDar", 1): administration.unvet,
    ("ListVettedPackages", 1): administration.list_vetted_packages,
    ("ListAllPackages", 1): administration.list_all_packages,
    ("ValidateUserId", 1): users.validate_id,
    ("CreateUser", 1): users.create,
    ("GetUser", 1): users.get,
    ("DeleteUser", 1): users.delete,
    ("ListAllUsers", 1): users.list_all,
    ("GrantUserRights", 1): users.grant,
    ("RevokeUserRights", 1): users.revoke,
    ("ListUserRights", 1): users.list_rights,
    ("Secp256k1GenerateKeyPair", 1): signing.generate_key_pair,
    ("Secp256k1Sign", 1): signing.sign_message,
    ("Secp256k1WithEcdsaSign", 1): signing.sign_digest,
}
