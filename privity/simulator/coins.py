"""The simulator's Daml model: coins with keys, and desks that issue and trade them."""

import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Final

from privity.compiler.project.build import build_project
from privity.engine import values
from privity.engine.commands import CreateCommand, ExerciseByKeyCommand, ExerciseCommand
from privity.engine.identifiers import Identifier, Party
from privity.engine.interpreter import Engine
from privity.engine.packages import Packages
from privity.engine.transaction import Contract
from privity.engine.validation.dars import check_dar

_SOURCE: Final = Path(__file__).parent / "model"


class Coins:
    """All nodes of all runs share the engine: it keeps only compiled code between calls."""

    def __init__(self, dar: bytes) -> None:
        checked = check_dar(dar)
        packages = Packages()
        checked.add_to(packages)
        self.engine = Engine(packages)
        self.package_id = checked.main.id
        self.coin = Identifier(self.package_id, "Coins", "Coin")
        self.desk = Identifier(self.package_id, "Coins", "Desk")

    def mint(self, issuer: Party, owner: Party, mark: str) -> CreateCommand:
        return CreateCommand(self.coin, _record(party(issuer), party(owner), mark))

    def open_desk(self, keeper: Party, clients: list[Party]) -> CreateCommand:
        return CreateCommand(self.desk, _record(party(keeper), [values.LIST, *map(party, clients)]))

    def give_by_key(self, coin: Contract, receiver: Party) -> ExerciseByKeyCommand:
        key = _record(party(coin.signatories[0]), mark_of(coin))
        return ExerciseByKeyCommand(self.coin, key, "Give", _record(party(receiver)))


@cache
def compiled_coins() -> Coins:
    """In a copy, since the installed package may be read-only."""
    with tempfile.TemporaryDirectory(prefix="privity-") as folder:
        for source in _SOURCE.rglob("*.*aml"):
            target = Path(folder) / source.relative_to(_SOURCE)
            target.parent.mkdir(exist_ok=True)
            shutil.copyfile(source, target)
        return Coins(build_project(Path(folder)).dar)


def exercise(contract: Contract, choice: str, *fields: values.Value) -> ExerciseCommand:
    return ExerciseCommand(contract.template_id, contract.id, choice, _record(*fields))


def give(coin: Contract, receiver: Party) -> ExerciseCommand:
    return exercise(coin, "Give", party(receiver))


def party(name: Party) -> values.Value:
    return [values.PARTY, name]


def reference(contract: Contract) -> values.Value:
    return [values.CONTRACT_ID, contract.id]


def owner_of(coin: Contract) -> Party:
    return (coin.observers or coin.signatories)[0]


def mark_of(coin: Contract) -> str:
    return values.texts(values.parse(coin.argument))[0]


def _record(*fields: values.Value) -> bytes:
    return values.encode(values.record(fields))
