"""The checker is sound for the interpreter: what it accepts cannot go wrong."""

import os
from collections import Counter
from contextlib import suppress
from itertools import islice
from random import Random

import pytest

from privity.engine import values
from privity.engine.archive.encoder import encode_package
from privity.engine.archive.errors import DarError
from privity.engine.commands import CreateAndExerciseCommand
from privity.engine.failures import InternalError, InterpretationError
from privity.engine.identifiers import Identifier
from privity.engine.interpreter import Engine
from privity.engine.lf.definitions import LF_2_1, LF_2_3
from privity.engine.packages import PackageNotFound, Packages
from privity.engine.validation.checker import check_package
from tests.packages.mutation import mutants
from tests.packages.sample import sample

MUTANTS = int(os.environ.get("PRIVITY_TEST_MUTANTS", "300"))


class EmptyLedger:
    def __init__(self, package_id):
        self.package_id = package_id

    def contract(self, contract_id):
        return None

    def contracts_by_key(self, key_digest):
        return ()

    def preferred_package(self, package_name):
        return self.package_id


def outcome(work):
    try:
        return work()
    except InternalError:
        raise
    except InterpretationError as error:
        return error.code


def run(archive, fast):
    """Evaluates every value, and gives the transaction that tours the updates, or its error."""
    packages = Packages([archive])
    engine = Engine(packages, fast=fast, step_budget=20_000)
    for module in packages.get(archive.id).modules.values():
        for name in module.values:
            value_id = Identifier(archive.id, module.name, name)
            outcome(lambda value_id=value_id: engine.value(value_id))
    coin = values.encode(values.record([[values.PARTY, "alice"], 7]))
    template_id = Identifier(archive.id, "Main", "Coin")
    command = CreateAndExerciseCommand(template_id, coin, "Tour", values.encode([values.UNIT]))
    alice, ledger = frozenset({"alice"}), EmptyLedger(archive.id)
    return outcome(
        lambda: engine.submit(
            [command], act_as=alice, ledger=ledger, ledger_time_us=0, seed=bytes(32)
        )
    )


def accepted(package):
    with suppress(DarError, PackageNotFound):
        archive = encode_package(package)
        check_package(Packages([archive]).get(archive.id), Packages())
        return archive
    return None


@pytest.mark.parametrize("lf", [LF_2_1, LF_2_3], ids=str)
def test_a_mutant_is_refused_or_runs_without_an_internal_error(lf):
    original = run(accepted(sample(lf)), fast=True)
    assert len(original) == 2, original
    counts = Counter()
    for path, mutant in islice(mutants(sample(lf), Random(lf.minor)), MUTANTS):
        archive = accepted(mutant)
        counts["ran" if archive else "refused"] += 1
        if archive:
            assert run(archive, fast=True) == run(archive, fast=False), path
    print(counts)
    assert min(counts["ran"], counts["refused"]) > MUTANTS // 20
