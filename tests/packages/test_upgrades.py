import re

import pytest

from privity.engine.archive.encoder import encode_package
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.packages import Packages
from privity.engine.validation.dars import check_dar
from privity.engine.validation.errors import InvalidUpgrade, KnownPackageVersion
from privity.engine.validation.upgrades import check_upgrade
from tests.packages.building import (
    NO_PARTIES,
    choice,
    con,
    dar,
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

INT, TEXT, MAYBE = t.INT64, t.TEXT, t.TApp(t.OPTIONAL, t.TEXT)
A, B = t.TVar("a"), t.TVar("b")


def key(type_):
    return d.TemplateKey(type_, e.UnitLit(), lam(NO_PARTIES, key=type_))


def offering(result=t.UNIT, **options):
    return [record("T"), template("T", choice("C", result, e.UnitLit(), **options))]


def check(old, new, packages=None):
    check_upgrade(package(*old), package(*new, version="2.0.0"), packages or Packages())


ALLOWED = {
    "an optional field": ([record("R", a=INT)], [record("R", a=INT, b=MAYBE)]),
    "a constructor": (
        [enum("E", "A"), variant("V", A=INT)],
        [enum("E", "A", "B"), variant("V", A=INT, B=TEXT)],
    ),
    "a choice": ([record("T"), template("T")], offering()),
    "a renamed parameter": ([record("R", "a", f=A)], [record("R", "b", f=B)]),
    "own types": (
        [record("Q"), record("R", q=con("Q"))],
        [record("Q", b=MAYBE), record("R", q=con("Q"))],
    ),
    "what never reaches the ledger": (
        [record("R", serializable=False), value(t.UNIT, e.UnitLit())],
        [],
    ),
}
INSTANCE = {own("I"): d.InterfaceInstance(own("I"), {}, e.UnitLit())}
REFUSED = {
    "the data type Main:R is missing": ([record("R")], []),
    "the template Main:T is missing": (offering(), [record("T")]),
    "was a plain type and is now a template": ([record("T")], offering()),
    "has lost its field b": ([record("R", a=INT, b=MAYBE)], [record("R", a=INT)]),
    "changes the type of its field a": ([record("R", a=INT)], [record("R", a=TEXT)]),
    "changes the type of its field f": ([record("R", "a", "b", f=A)], [record("R", "b", "a", f=A)]),
    "adds the field b, which is not Optional": ([record("R", a=INT)], [record("R", a=INT, b=INT)]),
    "the order of its fields": ([record("R", a=INT)], [record("R", b=MAYBE, a=INT)]),
    "the order of its constructors": ([enum("E", "A", "B")], [enum("E", "B", "A")]),
    "has lost its constructor B": ([variant("V", A=INT, B=INT)], [variant("V", A=INT)]),
    "was an enum and is now a variant": ([enum("E", "A")], [variant("E", A=t.UNIT)]),
    "no longer serializable": ([record("R")], [record("R", serializable=False)]),
    "number of type parameters": ([record("R")], [record("R", "a")]),
    "has lost its choice C": (offering(), [record("T"), template("T")]),
    "the result type of its choice C": (offering(), offering(INT)),
    "the argument type of its choice C": (offering(), offering(argument=INT)),
    "gains a key": ([template("T")], [template("T", key=key(INT))]),
    "loses its key": ([template("T", key=key(INT))], [template("T")]),
    "the type of its key": ([template("T", key=key(INT))], [template("T", key=key(TEXT))]),
    "no longer implements": ([template("T", implements=INSTANCE)], [template("T")]),
}


@pytest.mark.parametrize("change", ALLOWED)
def test_allowed(change):
    check(*ALLOWED[change])


@pytest.mark.parametrize("reason", REFUSED)
def test_refused(reason):
    with pytest.raises(InvalidUpgrade, match=re.escape(reason)):
        check(*REFUSED[reason])


def test_modules_stay_and_the_language_gets_no_older():
    with pytest.raises(InvalidUpgrade, match="the module Other is missing"):
        check_upgrade(package(modules=[module(name="Other")]), package(), Packages())
    with pytest.raises(InvalidUpgrade, match=r"Daml-LF 2\.1 is older"):
        check_upgrade(package(), package(lf=d.LF_2_1), Packages())


def test_a_field_may_move_to_a_later_version_of_its_package_only():
    archives = [
        encode_package(package(record("Q"), name="lib", version=v)) for v in ("1.9", "1.10")
    ]
    older, newer = ([record("R", q=t.TCon(Identifier(a.id, "Main", "Q")))] for a in archives)
    check(older, newer, Packages(archives))
    with pytest.raises(InvalidUpgrade, match="changes the type of its field q"):
        check(newer, older, Packages(archives))


def test_an_upload_must_fit_between_its_neighbours(empty_cache):
    known = Packages()

    def upload(version, **fields):
        check_dar(dar(package(record("R", **fields), version=version)), known).add_to(known)

    upload("1.9.0", a=INT)
    upload("1.11.0", a=INT, b=MAYBE)
    upload("1.9.0", a=INT)
    with pytest.raises(InvalidUpgrade, match=r"sample-1\.11\.0 cannot upgrade sample-1\.10\.0"):
        upload("1.10.0", a=INT, c=MAYBE)
    with pytest.raises(KnownPackageVersion, match=r"are both sample-1\.9\.0"):
        upload("1.9.0", a=INT, b=MAYBE)
    upload("1.10.0", a=INT)
    assert [p.version for p in known.versions("sample")] == ["1.9.0", "1.10.0", "1.11.0"]


def test_versions_of_a_package_of_functions_need_not_agree(empty_cache):
    known = Packages()
    for name in "xy":
        check_dar(dar(package(value(t.UNIT, e.UnitLit(), name))), known).add_to(known)
    assert len(known.version_ids("sample")) == 2
