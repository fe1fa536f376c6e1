"""Values, commands and replays that a client or a peer got wrong."""

import random
from contextlib import suppress

import cbor2
import pytest
from msgspec.structs import replace

from privity.engine import commands as c
from privity.engine import failures
from privity.engine import values as v
from privity.engine.contract_ids import is_authentic, is_contract_id
from privity.engine.interpreter import Engine
from privity.engine.lf import types as t
from privity.engine.runtime.conversion import Mismatch
from privity.engine.transaction import ContractKey
from tests.interpreter import model
from tests.interpreter.harness import World, replay_of, token
from tests.interpreter.notation import name

ID = "00" + "ab" * 33
SAMPLE = [
    *(v.RECORD, [v.PARTY, "alice"], [v.SOME, "one"], None, [v.NUMERIC, "-1.50"], [v.UNIT]),
    *([v.VARIANT, "Left", [v.CONTRACT_ID, ID]], [v.TEXT_MAP, "two", [v.LIST, [v.ENUM, "Red"]]]),
]
MALFORMED = [
    b"",
    b"\x18\x01",
    b"\x01\x01",
    b"\x9f\x00\xff",
    b"\x82\x05" * 200 + b"\x01",
    b"\xd8\x1c\x81\x00",
    *map(cbor2.dumps, [2**63, 2**70, 1.5, b"x", {}, [], [True], [99], [v.UNIT, 1], [v.SOME]]),
    *map(cbor2.dumps, [[v.PARTY, ""], [v.DATE, 10**7], [v.NUMERIC, "1e3"], [v.TEXT_MAP, 1, 1]]),
]


def test_a_value_round_trips_and_can_be_searched() -> None:
    assert v.decode(v.encode(SAMPLE)) == SAMPLE
    assert v.texts(SAMPLE) == ["one", "two"]
    assert (v.parties(SAMPLE), v.contract_ids(SAMPLE)) == (["alice"], [ID])


@pytest.mark.parametrize("data", MALFORMED, ids=lambda data: data[:12].hex())
def test_malformed_bytes(data: bytes) -> None:
    with pytest.raises(v.MalformedValue):
        v.decode(data)


def _mutant(rng: random.Random, data: bytes) -> bytes:
    index = rng.randrange(len(data))
    return data[:index] + rng.randbytes(rng.randrange(3)) + data[index + rng.randrange(2) :]


def test_mutated_bytes_are_refused_or_canonical() -> None:
    rng, world = random.Random(1), World()
    (create,) = world.submit(c.CreateCommand(name("Token"), token("bob", 300)), "bank")
    engine, replay = world.engine(), replay_of(create)
    for _ in range(3000):
        data = _mutant(rng, v.encode(SAMPLE))
        with suppress(v.MalformedValue):
            assert v.encode(v.decode(data)) == data
        command = replace(replay.command, argument=_mutant(rng, create.contract.argument))
        try:
            assert engine.reinterpret(replace(replay, command=command)).contract.argument == (
                command.argument
            )
        except failures.InterpretationError as error:
            assert not isinstance(error, failures.InternalError)


NORMALIZED = [
    (t.DECIMAL, [v.NUMERIC, "-01.5"], [v.NUMERIC, "-1.5000000000"]),
    (t.TApp(t.NUMERIC, t.TNat(0)), [v.NUMERIC, "-0.00"], [v.NUMERIC, "0."]),
    (t.TCon(name("Worth")), [v.RECORD, 1, None], [v.RECORD, 1]),
    (t.TApp(t.TEXTMAP, t.BOOL), [v.TEXT_MAP, "b", True, "a", False], None),
    (
        t.apply(t.GENMAP, t.TCon(name("Color")), t.INT64),
        [v.GEN_MAP, [v.ENUM, "Blue"], 1, [v.ENUM, "Red"], 2],
        None,
    ),
]
ILL_TYPED = [
    (t.INT64, True),
    (t.BOOL, 1),
    (t.TEXT, "\0"),
    (t.PARTY, "alice"),
    (t.DATE, [v.TIMESTAMP, 0]),
    (t.DECIMAL, [v.NUMERIC, "0.00000000001"]),
    (t.DECIMAL, [v.NUMERIC, "1" * 29]),
    (t.TApp(t.CONTRACT_ID, t.UNIT), [v.CONTRACT_ID, "#1"]),
    (t.TApp(t.TEXTMAP, t.INT64), [v.TEXT_MAP, "a", 1, "a", 2]),
    (t.TCon(name("Worth")), [v.RECORD]),
    (t.TCon(name("Worth")), [v.RECORD, 1, 2]),
    (t.TCon(name("Color")), [v.ENUM, "Pink"]),
    (t.TCon(name("Tree")), [v.VARIANT, "Leaf", 1]),
]


@pytest.mark.parametrize(("type_", "given", "normal"), NORMALIZED)
def test_values_are_normalized(type_: t.Type, given: list, normal: list | None) -> None:
    engine = Engine(model.packages({}))
    swapped = [given[0], *given[3:], *given[1:3]]
    assert engine.to_ledger(type_, engine.from_ledger(type_, given)) == (normal or swapped)


@pytest.mark.parametrize(("type_", "value"), ILL_TYPED)
def test_ill_typed_values(type_: t.Type, value: v.Value) -> None:
    with pytest.raises(Mismatch):
        Engine(model.packages({})).from_ledger(type_, value)


@pytest.mark.parametrize(
    "command",
    [
        c.CreateCommand(name("v9/Token"), token("bob", 1)),
        c.CreateCommand(name("Asset"), token("bob", 1)),
        c.CreateCommand(name("Desk"), token("bob", 1)),
        c.ExerciseCommand(name("Token"), ID, "Steal", v.encode([v.UNIT])),
        c.ExerciseCommand(name("Token"), "#1", "Peek", v.encode([v.UNIT])),
        c.ExerciseByKeyCommand(name("Desk"), v.encode(1), "Run", v.encode([v.LIST])),
    ],
)
def test_bad_commands(command: c.Command) -> None:
    with pytest.raises(failures.PreprocessingFailed):
        World().submit(command, "bank")


def test_an_id_commits_to_every_field() -> None:
    world = World()
    contract = world.active[world.issue("alice", 5)]
    assert is_contract_id(contract.id)
    changes = {
        "template_id": name("v2/Token"),
        "package_name": "other",
        "argument": token("alice", 6),
        "signatories": ("alice",),
        "observers": (),
        "key": ContractKey(contract.key.value, ("alice",), contract.key.digest),
        "created_at_us": 0,
        "salt": bytes(32),
    }
    assert set(changes) == set(contract.__struct_fields__) - {"id"}
    for field, value in changes.items():
        assert not is_authentic(replace(contract, **{field: value}))


def test_a_replay_needs_authority_and_normal_form() -> None:
    world = World()
    (create,) = world.submit(c.CreateCommand(name("Token"), token("bob", 1)), "bank")
    replay = replay_of(create)
    with pytest.raises(failures.AuthorizationError):
        world.engine().reinterpret(replace(replay, authority=frozenset({"bob"})))
    padded = replace(replay.command, argument=v.encode([*v.decode(token("bob", 1)), None]))
    with pytest.raises(failures.PreprocessingFailed, match="normal form"):
        world.engine().reinterpret(replace(replay, command=padded))


def test_replayed_key_results_are_checked() -> None:
    world = World()
    consumed, stored = world.issue("bank", 1), world.issue("bank", 2)
    foreign = world.run("bob", "(create Token (record Token @bob @bob 1))")[0].contract
    update = """(case arg ((cons a _) (do (_ (exercise Token Give a @bank))
                                          ((query-by-key Token) 3 (list @bank)))))"""
    command = c.CreateAndExerciseCommand(
        name("Desk"),
        v.encode([v.RECORD, [v.LIST, [v.PARTY, "bank"]]]),
        "Run",
        v.encode([v.LIST, [v.CONTRACT_ID, consumed]]),
    )
    _, run = world.submit(command, "bank", update)
    replay, query = replay_of(run), run.children[1]
    replay = replace(replay, contracts={**replay.contracts, foreign.id: foreign})
    local = query.contracts[0].id
    assert replay.key_results == {query.seed: [local, stored]}
    for forged in (
        [],
        [stored],
        [stored, local],
        *([local, x] for x in (local, consumed, foreign.id, ID)),
    ):
        with pytest.raises(failures.InvalidReplay):
            world.engine(update).reinterpret(replace(replay, key_results={query.seed: forged}))
