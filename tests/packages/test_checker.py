import re

import pytest
from msgspec import structs

from privity.engine.archive.encoder import encode_package
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import BuiltinFunction
from privity.engine.lf.signatures import SIGNATURES
from privity.engine.lf.stable import STABLE_PACKAGE_IDS
from privity.engine.packages import Packages
from privity.engine.validation.checker import check_package
from privity.engine.validation.errors import ValidationError
from tests.packages.building import (
    call,
    case,
    choice,
    con,
    enum,
    lam,
    module,
    own,
    package,
    record,
    template,
    value,
    variant,
)
from tests.packages.sample import HERE, ONE, UNIT, WORD, sample

A, B = t.TVar("a"), t.TVar("b")
FOR_A, FOR_B = (("a", t.STAR),), (("b", t.STAR),)
DONE = e.Pure(t.UNIT, UNIT)
FUNCTION = t.function(t.UNIT, t.UNIT)
PAIR = record("Pair", left=t.INT64, right=t.INT64)
VIEW = e.RecCon(own("View"), (), ())


def interface(name, *requires, **methods):
    definition = d.Interface(name, "this", con("View"), methods, {}, tuple(map(own, requires)))
    return record("View"), d.DataType(name, (), d.InterfaceType(), False), definition


def implementing(name, **methods):
    instance = d.InterfaceInstance(own(name), methods, VIEW)
    return record("T"), template("T", implements={own(name): instance})


REFUSED = {
    "expected Int64, but found Text": [value(t.INT64, WORD)],
    "the variable y is not in scope": [value(t.INT64, e.Var("y"))],
    "the variable z is not in scope": [
        value(t.INT64, e.Let((e.Binding("z", t.INT64, e.Var("z")),), ONE))
    ],
    "the type variable a is not in scope": [value(A, ONE)],
    "there is no value -self-:Main:y": [value(t.INT64, e.Val(own("y")))],
    "expected a function, but found Int64": [value(t.INT64, e.App(ONE, (ONE,)))],
    "expected a polymorphic type": [value(t.INT64, e.TyApp(ONE, (t.INT64,)))],
    "List has the kind * -> *, where * is expected": [value(t.LIST, ONE)],
    "Text has the kind *, where nat is expected": [value(t.TApp(t.NUMERIC, t.TEXT), ONE)],
    "nat stands to the right": [value(t.TForall("f", t.KArrow(t.STAR, t.NAT), t.INT64), ONE)],
    "in that order": [
        PAIR,
        value(con("Pair"), e.RecCon(own("Pair"), (), (("right", ONE), ("left", ONE)))),
    ],
    "two fields of one name": [value(t.UNIT, e.StructCon((("a", ONE), ("a", ONE))))],
    "does not cover False": [value(t.INT64, case(e.BoolLit(True), (e.PBool(True), ONE)))],
    "cannot match a value of Int64": [value(t.INT64, case(ONE, (e.PNil(), ONE)))],
    "a case has no alternatives": [value(t.INT64, case(ONE))],
    "expected a data type without parameters": [value(t.ANY, e.ToAny(t.INT64, ONE))],
    "there is no exception": [record("View"), value(t.UNIT, e.Throw(t.UNIT, con("View"), VIEW))],
    "the type parameter a is declared twice": [record("R", "a", "a")],
    "defined by means of itself": [d.TypeSynonym("S", (), t.TApp(t.LIST, t.TSyn(own("S"), ())))],
    "the type of f is not serializable: it holds a function": [record("R", f=FUNCTION)],
    "it holds -self-:Main:Q": [
        record("Q", serializable=False),
        record("R", q=t.TApp(t.LIST, con("Q"))),
    ],
    "has no constructors": [enum("Empty")],
    "a template must be a record": [enum("T", "A"), template("T")],
    "a template must be serializable": [record("T", serializable=False), template("T")],
    "in the signatories: type mismatch": [record("T"), template("T", signatories=ONE)],
    "in the choice C: its argument is not serializable": [
        record("T"),
        template("T", choice("C", t.UNIT, DONE, argument=FUNCTION)),
    ],
    "the variable self is not in scope": [
        record("T"),
        template("T", choice("C", t.UNIT, DONE, controllers=e.Var("self"))),
    ],
    "maintainers: the variable this is not in scope": [
        record("T"),
        template("T", key=d.TemplateKey(t.UNIT, UNIT, e.Var("this"))),
    ],
    "has no key": [record("T"), template("T"), value(t.UNIT, e.FetchByKey(own("T")))],
    "it requires an interface twice": [*interface("I"), *interface("J", "I", "I")],
    "it requires itself": interface("I", "I"),
    "must also require": [*interface("I"), *interface("J", "I"), *interface("K", "J")],
    "must also implement": [*interface("I"), *interface("J", "I"), *implementing("J")],
    "the method m is missing": [*interface("I", m=t.INT64), *implementing("I")],
    "the method m is unknown": [*interface("I"), *implementing("I", m=ONE)],
    "the record Main:R and the enum Main:r collide": [record("R"), enum("r", "A")],
    "the field Main:T.c and the choice Main:T.C collide": [
        record("T", c=t.UNIT),
        template("T", choice("C", t.UNIT, DONE)),
    ],
    "names both a type and a value": [record("x"), value(t.INT64, ONE)],
}


@pytest.mark.parametrize("reason", REFUSED)
def test_refused(reason):
    with pytest.raises(ValidationError, match=re.escape(reason)):
        check_package(package(*REFUSED[reason]), Packages())


@pytest.mark.parametrize("lf", d.LANGUAGE_VERSIONS, ids=str)
def test_every_form_is_accepted(lf):
    used = check_package(sample(lf), Packages())
    assert used == ({STABLE_PACKAGE_IDS["DA.Types"]} if lf == d.LF_2_3 else set())


def test_every_builtin_has_a_well_kinded_type():
    values = [value(SIGNATURES[f], e.Builtin(f), f.name) for f in BuiltinFunction]
    assert check_package(package(*values), Packages()) == set()


def test_an_error_names_the_definition_and_the_position():
    faulty = value(t.INT64, call("ADD_INT64", ONE, e.Located(HERE, WORD)), "sum$u0027")
    with pytest.raises(ValidationError) as caught:
        check_package(package(faulty), Packages())
    assert caught.value.cause == (
        "package sample-1.0.0: value Main:sum' (at Main:4:1): "
        "type mismatch: expected Int64, but found Text"
    )


def test_a_shadowed_type_variable_is_another_type():
    shadowing = e.TyAbs(FOR_A, lam(e.TyAbs(FOR_A, e.Var("y")), y=A))
    honest, cast = (t.forall(FOR_A, t.function(A, t.forall(FOR_B, result))) for result in (A, B))
    check_package(package(value(honest, shadowing)), Packages())
    with pytest.raises(ValidationError, match="type mismatch"):
        check_package(package(value(cast, shadowing)), Packages())


def test_substitution_captures_no_variable():
    first = value(
        t.forall(FOR_A + FOR_B, t.function(A, B, A)),
        e.TyAbs(FOR_A + FOR_B, lam(e.Var("y"), y=A, z=B)),
    )
    at_b = e.TyAbs(FOR_B, e.TyApp(e.Val(own("x")), (B,)))
    check_package(package(first, value(first.type, at_b, "same")), Packages())
    with pytest.raises(ValidationError, match="type mismatch"):
        captured = t.forall(FOR_B + FOR_B, t.function(B, B, B))
        check_package(package(first, value(captured, at_b, "same")), Packages())


def test_a_constructor_may_share_its_name_with_its_record():
    assert not check_package(package(variant("V", C=con("V.C")), record("V.C")), Packages())


def test_modules_cannot_import_each_other():
    other = module(value(t.INT64, e.Val(own("x"))), name="Other")
    cyclic = package(value(t.INT64, e.Val(own("x", "Other"))), modules=[other])
    with pytest.raises(ValidationError, match="modules import each other: Main <- Other <- Main"):
        check_package(cyclic, Packages())


def test_a_dependency_cannot_be_in_a_newer_language():
    library = encode_package(package(value(t.INT64, ONE), name="library", lf=d.LF_2_2))
    user = package(value(t.INT64, e.Val(Identifier(library.id, "Main", "x"))))
    assert check_package(user, Packages([library])) == {library.id}
    with pytest.raises(ValidationError, match=r"library-1\.0\.0, which is in Daml-LF 2\.2"):
        check_package(structs.replace(user, language_version=d.LF_2_1), Packages([library]))


def test_sharing_cannot_make_the_check_run_for_ever():
    expr, type_ = ONE, t.INT64
    for _ in range(200):
        expr, type_ = call("ADD_INT64", expr, expr), t.apply(t.GENMAP, type_, type_)
    for definition in (value(t.INT64, expr), record("R", huge=type_)):
        with pytest.raises(ValidationError, match="more steps than"):
            check_package(package(definition), Packages(), steps=10_000)
    with pytest.raises(ValidationError, match="type mismatch") as caught:
        check_package(package(value(type_, ONE)), Packages(), steps=10_000)
    assert len(caught.value.cause) < 1000
