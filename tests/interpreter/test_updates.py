"""Transactions. `World` runs each on both paths, and reinterprets every action on its own."""

import pytest
from msgspec.structs import replace

from privity.engine import failures
from privity.engine import values as v
from privity.engine.runtime.data import list_items, make_list
from privity.engine.transaction import walk
from tests.interpreter.harness import NOW_US, World, shape
from tests.interpreter.notation import name

KEY = "(list @bank)"
MINT = "(create Token (@token @alice 1))"


def attempt(update: str, recovery: str = "(pure unit)") -> str:
    return f"(try {update} e (some {recovery}))"


def test_an_exercise_runs_with_the_authority_of_signatories_and_controllers() -> None:
    world = World()
    update = "(do (_ (fetch Token a)) (exercise Token Give a @bob))"
    fetch, give = world.run("alice", update, world.issue("alice", 5))
    assert (fetch.actors, fetch.informees) == (("alice",), {"alice", "bank"})
    (created,) = give.children
    assert (created.contract.signatories, created.contract.observers) == (("bank",), ("bob",))
    assert v.decode(give.result) == [v.CONTRACT_ID, created.contract.id]
    assert list(world.active) == [created.contract.id]
    assert len({action.seed for action, _ in walk([fetch, give])}) == 3


REFUSED = [
    ("alice", MINT, failures.AuthorizationError),
    ("bob", "(fetch Token a)", failures.AuthorizationError),
    ("bob", "(exercise Token Peek a unit)", failures.AuthorizationError),
    ("alice", "(exercise Token Nobody a unit)", failures.AuthorizationError),
    ("alice", "(create Desk (record Desk nil))", failures.AuthorizationError),
    ("alice", f"((query-by-key Token) 1 {KEY})", failures.AuthorizationError),
    ("bob", f"((fetch-by-key Token) {KEY})", failures.AuthorizationError),
    ("bob", "(create Token (@token @bob -1))", failures.TemplatePreconditionViolated),
    ("alice", "(fetch Desk a)", failures.WronglyTypedContract),
    ("alice", "(do (_ (exercise Token Give a @bob)) (fetch Desk a))", failures.ContractNotActive),
    ("alice", "(fetch Token self)", failures.ContractNotActive),
    ("alice", f'(fetch Token "00{"ab" * 33}")', failures.ContractNotFound),
    ("alice", "((fetch-by-key Token) (list @alice))", failures.ContractKeyNotFound),
    ("alice", "((fetch-by-key Token) nil)", failures.FetchEmptyContractKeyMaintainers),
    ("bank", f"((query-by-key Token) 0 {KEY})", failures.InterpretationError),
    ("alice", "(fetch-interface Rare a)", failures.ContractDoesNotImplementInterface),
    ("alice", "(exercise Token Keep a (@tree 100))", failures.ValueNesting),
    ("alice", "(exercise Token Nest a 120)", failures.LimitExceeded),
    ("alice", "(fetch v3/Token a)", failures.UpgradeValidationFailed),
    ("bob", attempt("(exercise Token Guarded a unit)"), failures.UnhandledException),
    ("alice", attempt('(ERROR "fatal")'), failures.UserError),
    ("alice", '(try (@oops "passed on") e none)', failures.UnhandledException),
]


@pytest.mark.parametrize(("act_as", "update", "expected"), REFUSED)
def test_refused(act_as: str, update: str, expected: type) -> None:
    world = World()
    with pytest.raises(failures.InterpretationError) as caught:
        world.run(act_as, update, world.issue("alice", 5))
    assert type(caught.value) is expected


@pytest.mark.parametrize(
    "update", ["(exercise Token Keep a (@tree 99))", "(exercise Token Nest a 119)"]
)
def test_nesting_up_to_the_limit(update: str) -> None:
    world = World()
    assert len(world.run("alice", update, world.issue("alice", 5))) == 1


def test_time_and_contract_ids_on_the_ledger() -> None:
    world = World()
    update = f"""(do (t now) (x (before {NOW_US})) (y (before {NOW_US + 1}))
                     (pure (list t x y (CONTRACT_ID_TO_TEXT self))))"""
    world.run("alice", update)
    assert list_items(world.result) == [NOW_US, False, True, None]


def test_a_rollback_frees_what_was_consumed() -> None:
    world = World()
    update = f"(do (_ {attempt('(exercise Token Fail a @bob)')}) (exercise Token Give a @bank))"
    nodes = world.run("alice", update, world.issue("alice", 5))
    assert shape(nodes) == ["Rollback", ["Fail", ["Create"]], "Give", ["Create"]]
    assert nodes[0].children[0].result is None
    assert len(world.active) == 1


def test_a_contract_that_was_rolled_back_is_gone() -> None:
    recovery = "(case (caught Oops e) ((some oops) (fetch Token (get Oops text oops))))"
    with pytest.raises(failures.ContractNotFound):
        World().run("bank", attempt(f"(do (id {MINT}) (@oops id))", recovery))


def test_rollbacks_are_normalized() -> None:
    def failing(*steps: str) -> str:
        return attempt(f'(do (_ (pure unit)) {" ".join(f"(_ {s})" for s in steps)} (@oops ""))')

    inner = failing(MINT)
    assert shape(World().run("bank", failing())) == []
    assert shape(World().run("bank", failing(inner, MINT, inner, MINT, inner))) == [
        *("Rollback", ["Create"]),
        *("Rollback", ["Create", "Rollback", ["Create"], "Create", "Create"]),
    ]


def test_a_failed_precondition_and_arithmetic_can_be_caught() -> None:
    world = World()
    message = "(pure (ANY_EXCEPTION_MESSAGE e))"
    world.run("bank", attempt("(create Token (@token @bob 0))", message))
    assert world.result == "empty"
    world.run("bank", attempt("(pure (DIV_INT64 1 0))", message))
    assert world.result.startswith("ArithmeticError")


def test_canton_rolls_back_reads_only() -> None:
    world = World("canton")
    held = world.issue("alice", 5)
    nodes = world.run("alice", attempt("(exercise Token Peek a unit)"), held)
    assert shape(nodes) == ["Rollback", ["Peek"]]
    with pytest.raises(failures.EffectfulRollback):
        world.run("alice", attempt("(exercise Token Fail a @bob)"), held)


def test_keys_find_new_contracts_first_and_skip_inactive_ones() -> None:
    world = World()
    oldest, consumed, newest = (world.issue("bank", amount) for amount in (1, 2, 3))
    update = f"""(do (_ (create Token (@token @bank 4)))
                     (_ {attempt('(do (_ (create Token (@token @bank 5))) (@oops ""))')})
                     (_ (exercise Token Give a @bank))
                     (_ ((fetch-by-key Token) {KEY}))
                     (_ ((query-by-key Token) 1 {KEY}))
                     ((query-by-key Token) 9 {KEY}))"""
    *_, fetch, first, every = world.run("bank", update, consumed)
    assert [payload[2] for _, payload in list_items(world.result[0])] == [2, 4, 3, 1]
    assert [contract.id for contract in every.contracts[2:]] == [newest, oldest]
    assert first.contracts == every.contracts[:1] == (fetch.contract,)


def test_keys_hold_across_versions() -> None:
    world = World()
    held = world.issue("alice", 5)
    (give,) = world.run("alice", f"(exercise-by-key v2/Token Give {KEY} @bob)")
    assert (give.by_key, give.contract.id, give.template_id) == (True, held, name("v2/Token"))


def test_upgrade_and_downgrade() -> None:
    world = World()
    world.run("alice", "(fetch v2/Token a)", world.issue("alice", 5))
    assert world.result == ("bank", "alice", 5, None)
    world.run("alice", "(fetch Token a)", world.issue("alice", 5, None, version="v2"))
    assert world.result == ("bank", "alice", 5)
    noted = world.issue("alice", 5, [v.SOME, "note"], version="v2")
    with pytest.raises(failures.UpgradeTranslationFailed):
        world.run("alice", "(fetch Token a)", noted)


def test_an_interface_runs_the_preferred_version() -> None:
    world = World()
    held = world.issue("alice", 5)
    update = "(exercise-interface Asset Version a unit)"
    for version in ("v1", "v2"):
        world.preferred = version
        (exercise,) = world.run("alice", update, held)
        assert world.result == exercise.template_id.package_id == version
    world.preferred = None
    with pytest.raises(failures.UnresolvedPackageName):
        world.run("alice", update, held)
    view = world.engine().interface_view(world.active[held], name("Asset"), "v2")
    assert v.decode(view) == [v.RECORD, 5]


def test_interface_values() -> None:
    world = World()
    world.preferred = "v2"
    update = """(do (x (fetch-interface Asset a)) (_ (create-interface Asset x))
        (pure (list (view Asset x) (signatories Asset x) (from-interface Asset Token x)
                    (from-interface Asset Desk x) (from-required Asset Rare x)
                    (EQUAL (template-of Asset x) (type-rep v2/Token)))))"""
    held = world.issue("alice", 5)
    _, created = world.run("bank", update, held)
    assert created.contract.template_id == name("v2/Token")
    payload = ("bank", "alice", 5)
    assert list_items(world.result) == [(5,), make_list(["bank"]), (payload,), None, None, True]
    value = "(to-required Asset Asset (to-interface Asset Token (@token @bob 1)))"
    with pytest.raises(failures.ContractDoesNotImplementRequiringInterface):
        world.run("bank", f"(pure (unsafe-from-required Asset Rare a {value}))", held)
    with pytest.raises(failures.WronglyTypedContract):
        world.run("bank", f"(pure (unsafe-from-interface Asset Desk a {value}))", held)


def test_a_failure_says_where_it_happened() -> None:
    world = World()
    update = "(do (_ (at 3 (fetch Token a))) (at 4 (exercise Token Fail a @bob)))"
    with pytest.raises(failures.UnhandledException) as caught:
        world.run("alice", update, world.issue("alice", 5), diagnose=True)
    stack, _, tree = caught.value.diagnosis
    assert [(at.definition.name, at.location.start_line) for at in stack] == [("Desk.Run", 4)]
    assert shape(tree) == ["Create", "Run", ["Fetch", "Fail", ["Create"]]]
    assert caught.value.metadata["exercise_trace"].startswith("    in choice v1:Main:Token:Fail")


def test_the_package_that_created_a_contract_is_not_needed() -> None:
    world = World()
    held = world.issue("alice", 5)
    world.active[held] = replace(world.active[held], template_id=name("withdrawn/Token"))
    update = "(do (_ (fetch-interface Asset a)) (exercise v2/Token Give a @bob))"
    assert shape(world.run("alice", update, held)) == ["Fetch", "Give", ["Create"]]
