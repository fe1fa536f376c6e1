"""Expressions: their order of evaluation, their limits, and the agreement of the two paths."""

import json
import random
from contextlib import suppress
from unittest.mock import patch

import pytest

from privity.engine import failures
from privity.engine.interpreter import Engine
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.packages import Packages
from privity.engine.runtime import fast_path, maps
from privity.engine.runtime.data import UNIT, make_list
from privity.engine.runtime.program import Program
from privity.engine.runtime.run import Run
from tests.interpreter import model
from tests.interpreter.harness import evaluate
from tests.interpreter.notation import ERASED, name, parse

RESULTS = {
    "((fn (x) (fn (y) (SUB_INT64 x y))) 5 3)": 2,
    "(let f (SUB_INT64 5) (f 3))": 2,
    "(let f (fn (a b c) (list a b c)) (let g (f 1) (let h (g 2) (h 3))))": make_list([1, 2, 3]),
    "((fn (x) (let y x (fn (z) (list y z)))) 1 2)": make_list([1, 2]),
    "((fn (a b c d e f g h i j) (list a i j)) 1 2 3 4 5 6 7 8 9 10)": make_list([1, 9, 10]),
    "((fn (x x) x) 1 2)": 2,
    "(let x 1 (list (let x 2 x) x (case (some 3) ((some x) x) (none x))))": make_list([2, 1, 3]),
    "(case (enum Color Blue) ((Color Red) 0) (_ 1) ((Color Blue) 2))": 1,
    "(case (@tree 1) ((Tree Leaf x) 0) ((Tree Branch x) x))": (0, ()),
    "(case (list 1 2) (nil nil) ((cons x x) x))": make_list([2]),
    "(case unit (unit 1))": 1,
    "(get Token amount (set Token amount (@token @bob 1) 2))": 2,
    "(field b (with b (struct (b 1) (a 2)) 3))": 3,
    "(list (from-any INT64 (to-any INT64 1)) (from-any TEXT (to-any INT64 1)))": make_list(
        [(1,), None]
    ),
    '(let unused (embed (ERROR "not run")) 1)': 1,
    '(let unused (do (x (pure 1)) (y (ERROR "not run")) (pure x)) 1)': 1,
}

FIRST = [
    '((ERROR "no") (ERROR "no") (ERROR "first"))',
    '(record Oops (ERROR "no") (ERROR "first"))',
    '(cons (ERROR "no") (ERROR "first"))',
    '(struct (b (ERROR "no")) (a (ERROR "first")))',
    '(set Oops text (ERROR "no") (ERROR "first"))',
    '(let x (ERROR "first") (ERROR "no"))',
    '(let unused (pure (ERROR "first")) 1)',
    '(let unused (do (x (ERROR "first")) (pure x)) 1)',
    '(let unused (exercise Token Give (ERROR "no") (ERROR "first")) 1)',
]


@pytest.mark.parametrize("source", RESULTS)
def test_result(source: str) -> None:
    assert evaluate(source) == RESULTS[source]


@pytest.mark.parametrize("source", FIRST)
def test_order_of_evaluation(source: str) -> None:
    with pytest.raises(failures.UserError, match="first"):
        evaluate(source)


def test_recursion_a_million_deep() -> None:
    engine = Engine(model.packages({}))
    assert engine.apply(engine.value(name("count")), 1_000_000) == 1_000_000


def test_a_list_of_a_million() -> None:
    source = (
        "(fn (n) (let items (@range n nil) (FOLDR ADD_INT64 0 (if (LESS items items) nil items))))"
    )
    engine = Engine(model.packages({"main": source}))
    assert engine.apply(engine.value(name("main")), 10**6) == 10**6 * (10**6 + 1) // 2


@pytest.mark.parametrize(
    "source",
    [
        "(@forever 0)",
        "(@count -1)",
        '(@grow "x")',
        "(let x (@double 200 nil) (EQUAL x x))",
        "(GENMAP_LOOKUP (@double 200 nil) GENMAP_EMPTY)",
        "@circular",
    ],
)
def test_endless_work_ends_at_the_budget(source: str) -> None:
    with pytest.raises(failures.LimitExceeded):
        evaluate(source, step_budget=20_000)


def test_steps_do_not_depend_on_what_a_node_has_cached() -> None:
    engine = Engine(model.packages({"main": "(fn (x) (ADD_INT64 x @costly))"}))
    counts = []
    for _ in range(2):
        before = engine.steps_taken
        assert engine.apply(engine.value(name("main")), 1) == 51
        counts.append(engine.steps_taken - before)
    assert counts[0] == counts[1]


def test_a_constant_throws_every_time() -> None:
    engine = Engine(model.packages({}))
    for _ in range(2):
        with pytest.raises(failures.UnhandledException, match="constant"):
            engine.value(name("broken"))


def test_a_message_that_throws() -> None:
    with pytest.raises(failures.UnhandledException, match="Main:Oops was thrown during") as caught:
        evaluate('(throw Rude (record Rude ""))')
    assert caught.value.error_id == "UNHANDLED_EXCEPTION/Main:Rude"


def test_traces_are_heard_once_although_the_run_starts_again() -> None:
    heard: list[str] = []
    source = '(fn (n) (TRACE "after" (@count (TRACE "before" n))))'
    engine = Engine(model.packages({"main": source}), on_trace=heard.append)
    engine.apply(engine.value(name("main")), 5000)
    assert heard == ["before", "after"]


def test_syntax_deeper_than_pythons_stack() -> None:
    expr = parse("x")
    for _ in range(3000):
        branches = (e.Alternative(e.PBool(True), expr), e.Alternative(e.PDefault(), parse("0")))
        expr = e.Case(parse("(LESS 0 x)"), branches)
    value = d.ValueDefinition("main", ERASED, e.Abs((("x", ERASED),), expr))
    packages = Packages()
    module = d.Module("Main", values={"main": value})
    packages.add(d.Package("v1", "deep", "1", d.LF_2_1, {"Main": module}))
    engine = Engine(packages)
    assert engine.apply(engine.value(name("main")), 7) == 7


def _run_fast(source: str, budget: int) -> object:
    """Without the engine, which would hide a fault by starting again on the machine."""
    program = Program(model.packages({"main": source}))
    thunk = program.thunk(name("main"))

    def call():
        return (yield thunk, UNIT)

    with patch.object(fast_path, "CALLS_BEFORE_INLINING", 2):
        results = [fast_path.execute(Run(program, budget, None), call()) for _ in range(3)]
    assert results[0] == results[1] == results[2]
    return results[0]


def test_functions_that_call_each_other_become_a_loop() -> None:
    packages = model.packages(
        {
            "even": "(fn (n) (if (EQUAL n 0) 1 (@odd (SUB_INT64 n 1))))",
            "odd": "(fn (n) (if (EQUAL n 0) 0 (@even (SUB_INT64 n 1))))",
        }
    )
    program = Program(packages)

    def call():
        return (yield (yield program.thunk(name("even")), UNIT), 100_001)

    assert fast_path.execute(Run(program, 10**6, None), call()) == 0


def test_folds_nested_deeper_than_python_nests_loops() -> None:
    source = "x"
    for _ in range(25):
        source = f"(FOLDL (fn (sum x) {source}) 0 items)"
    assert _run_fast(f"(let items (@range 1 nil) {source})", 1000) == 1


@pytest.mark.parametrize("fold", ["FOLDL", "FOLDR"])
@pytest.mark.parametrize("items", ["(list 3 0 2)", "(cons 3 (cons 0 (@range 2 nil)))"])
def test_a_failure_in_a_fold_comes_at_the_same_step(fold: str, items: str) -> None:
    function = "(fn (a b) ((fn (x) (DIV_INT64 9 x)) (MUL_INT64 a b)))"
    endings = set()
    for budget in range(1, 25):
        with pytest.raises(failures.InterpretationError) as caught:
            evaluate(f"({fold} {function} 1 {items})", step_budget=budget)
        endings.add(caught.type)
    assert endings == {failures.LimitExceeded, failures.UnhandledException}


def test_package_text_is_never_python_source() -> None:
    text = "'\"\n\\ {raise SystemExit} #"
    source = f"((fn (raise run) (field import;x (struct (import;x raise)))) {json.dumps(text)} 1)"
    assert _run_fast(source, 100) == text


def _integer(rng: random.Random, names: list[str], depth: int) -> str:
    """A random well-typed expression of type Int64."""
    if depth == 0:
        return rng.choice([*names, *names, "0", "1", "-3", "7", str(2**40), "@costly"])
    x, y = rng.sample("pqrs", 2)
    a, b, c = (_integer(rng, names, rng.randrange(depth)) for _ in range(3))
    one, two = (_integer(rng, names + more, depth - 1) for more in ([x], [x, y]))
    operator = rng.choice(["ADD_INT64", "SUB_INT64", "MUL_INT64", "DIV_INT64"])
    comparison = rng.choice(["EQUAL", "LESS", "LESS_EQ", "GREATER", "GREATER_EQ"])
    color = f"(if (LESS {a} 0) (enum Color Blue) (enum Color {rng.choice(['Red', 'Green'])}))"
    return rng.choice(
        [
            f"({operator} {a} {b})",
            f"(let f ({operator} {a}) (f {b}))",
            f"(let {x} {a} {one})",
            f"((fn ({x} {y}) {two}) {a} {b})",
            f"((fn ({x}) (let f {c} (fn ({y}) {two}))) {a} {b})",
            f"(let f ((fn ({x} {y}) {two}) {a}) (f (f {b})))",
            f"(if ({comparison} {a} {b}) {c} {a})",
            f"(if ({comparison} (list {a} {b}) (list {c})) {b} {a})",
            f"(case {color} ((Color Green) {a}) ((Color Red) {b}) (_ {c}))",
            f"(case (@range (MOD_INT64 (MUL_INT64 {a} {a}) 3) nil) ((cons {x} t) {one}) (_ {b}))",
            f"({rng.choice(['FOLDL', 'FOLDR'])} (fn ({x} {y}) {two}) {a} (list {b} {c}))",
            f"(case (GENMAP_LOOKUP {a} (GENMAP_INSERT {b} {c} GENMAP_EMPTY)) "
            f"(none {b}) ((some {x}) {one}))",
            f"({rng.choice(['FOLDL', 'FOLDR'])} (fn ({x} {y}) {two}) {a} (@range 2 (list {b})))",
            f"(field y (struct (y {a}) (x {b})))",
        ]
    )


@pytest.mark.parametrize("seed", range(20))
def test_both_paths_agree_on_random_programs(seed: int) -> None:
    rng = random.Random(seed)
    for _ in range(12):
        source = _integer(rng, [], 4)
        with suppress(failures.InterpretationError):
            evaluate(source, step_budget=rng.randrange(1, 60))
        with suppress(failures.UnhandledException):
            expected = evaluate(source)
            assert _run_fast(source, 10**6) == expected


def test_maps_agree_with_a_dictionary() -> None:
    rng = random.Random(1)
    # Keys come and go at both ends, and then all go, so that nodes split and empty.
    changes = [(rng.randint(-step, step), rng.random() < 0.8) for step in range(12_000)]
    changes += [(key, False) for key in range(-12_000, 0)]
    changes += [(key, True) for key in range(0, -500, -1)]
    changes += [(key, False) for key in range(-500, 12_000)]
    mapping, expected, history = maps.EMPTY, {}, []
    for step, (key, present) in enumerate(changes):
        if present:
            mapping, expected[key] = mapping.insert(key, (key, step)), step
        else:
            mapping = mapping.delete(key)
            expected.pop(key, None)
        if step % 1500 == 0 or step == 24_499:
            history.append((mapping, sorted(expected.items())))
    assert mapping.entries() == []
    for mapping, entries in history:
        assert (mapping.entries(), mapping.size) == (entries, len(entries))
        assert all(mapping.lookup(entry[0]) == entry for entry in entries)
