"""A well-typed package that uses every form of Daml-LF, and runs to its end."""

from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import FailureCategory
from privity.engine.lf.stable import stable_id
from tests.packages.building import (
    call,
    case,
    choice,
    con,
    enum,
    items,
    lam,
    own,
    package,
    record,
    template,
    value,
    variant,
)

A, F = t.TVar("a"), t.TVar("f")
ONE, TWO, WORD, UNIT = e.Int64Lit(1), e.Int64Lit(-2), e.TextLit("wörd"), e.UnitLit()
AMOUNT = e.NumericLit(-5_000_000_000, 10)
PARTIES = t.TApp(t.LIST, t.PARTY)
THIS, OTHER = e.Var("this"), e.Var("other")
COIN, ASSET, OWNED, OOPS = own("Coin"), own("Asset"), own("Owned"), own("Oops")
HERE = e.Location(d.SELF, "Main", 3, 0, 4, 9)


def optional(type_):
    return t.TApp(t.OPTIONAL, type_)


def contract_id(name):
    return t.TApp(t.CONTRACT_ID, con(name))


def _add(left, right):
    return call("ADD_INT64", left, right)


def _data():
    pair = e.RecCon(own("Pair"), (t.INT64,), (("left", ONE), ("right", WORD)))
    changed = e.RecUpd(own("Pair"), (t.INT64,), "left", pair, TWO)
    leaf = e.VariantCon(own("Tree"), (t.INT64,), "Leaf", ONE)
    struct = e.StructUpd("b", e.StructCon((("b", ONE), ("a", WORD))), TWO)
    number = e.Var("n")
    integers = {
        "field": _add(e.RecProj(own("Pair"), (t.INT64,), "left", changed), ONE),
        "struct": _add(e.StructProj("b", struct), ONE),
        "tree": case(
            leaf,
            (e.PVariant(own("Tree"), "Leaf", "n"), _add(number, ONE)),
            (e.PVariant(own("Tree"), "Fork", "n"), TWO),
        ),
        "colour": case(
            e.EnumCon(own("Colour"), "Red"),
            (e.PEnum(own("Colour"), "Blue"), ONE),
            (e.PDefault(), TWO),
        ),
        "first": case(items(t.INT64, ONE, TWO), (e.PNil(), ONE), (e.PCons("n", "ns"), number)),
        "maybe": case(e.OptionalSome(t.INT64, ONE), (e.PSome("n"), number), (e.PNone(), TWO)),
        "flag": case(
            call("LESS", ONE, TWO, at=[t.INT64]), (e.PBool(True), ONE), (e.PBool(False), TWO)
        ),
        "unit": case(UNIT, (e.PUnit(), e.Located(HERE, ONE))),
        "shadow": e.Let(
            (e.Binding("n", t.TEXT, WORD), e.Binding("n", t.INT64, TWO)), _add(number, number)
        ),
        "days": call("DATE_TO_UNIX_DAYS", e.DateLit(-719_162)),
        "sum": call("FOLDL", call("ADD_INT64"), ONE, items(t.INT64, TWO), at=[t.INT64, t.INT64]),
    }
    yield record("Pair", "a", left=A, right=t.TEXT)
    yield variant("Tree", "a", Leaf=A, Fork=t.TApp(t.LIST, con("Tree", A)))
    yield enum("Colour", "Red", "Blue")
    yield from (value(t.INT64, expr, name) for name, expr in integers.items())
    yield value(t.DECIMAL, call("ADD_NUMERIC", AMOUNT, AMOUNT, at=[t.TNat(10)]), "amount")
    yield value(t.FAILURE_CATEGORY, e.FailureCategoryLit(FailureCategory(0)), "category")
    yield value(t.TYPE_REP, e.TypeRep(con("Colour")), "tag")
    boxed = e.ToAny(con("Colour"), e.EnumCon(own("Colour"), "Blue"))
    yield value(optional(con("Colour")), e.FromAny(con("Colour"), boxed), "unboxed")


def _polymorphism():
    unary = t.KArrow(t.STAR, t.STAR)
    wrap = t.TForall("a", t.STAR, t.function(A, t.TApp(F, A)))
    yield d.TypeSynonym("Pointed", (("f", unary),), t.TStruct((("wrap", wrap),)))
    some = e.TyAbs((("a", t.STAR),), lam(e.OptionalSome(A, e.Var("item")), item=A))
    yield value(t.TSyn(own("Pointed"), (t.OPTIONAL,)), e.StructCon((("wrap", some),)), "pointed")
    binders = (("f", unary), ("a", t.STAR))
    instance = t.TSyn(own("Pointed"), (F,))
    body = e.App(e.TyApp(e.StructProj("wrap", e.Var("class")), (A,)), (e.Var("item"),))
    yield value(
        t.forall(binders, t.function(instance, A, t.TApp(F, A))),
        e.TyAbs(binders, e.Abs((("class", instance), ("item", A)), body)),
        "wrap",
    )
    applied = e.TyApp(e.Val(own("wrap")), (t.OPTIONAL, t.TEXT))
    yield value(optional(t.TEXT), e.App(applied, (e.Val(own("pointed")), WORD)), "wrapped")
    yield record(
        "Phantom", serializable=False, run=t.TForall("n", t.NAT, t.TApp(t.NUMERIC, t.TVar("n")))
    )


def _interfaces():
    worth = e.Pure(t.INT64, _add(e.CallInterface(ASSET, "worth", THIS), ONE))
    appraise = choice("Appraise", t.INT64, worth, controllers=e.SignatoryInterface(ASSET, THIS))
    yield record("View", text=t.TEXT)
    yield from (d.DataType(name, (), d.InterfaceType(), False) for name in ("Owned", "Asset"))
    yield d.Interface("Owned", "this", con("View"), {}, {})
    yield d.Interface(
        "Asset", "this", con("View"), {"worth": t.INT64}, {"Appraise": appraise}, (OWNED,)
    )


def _pure(name, type_, expr):
    return e.Binding(name, type_, e.Pure(type_, expr))


def _interface_steps():
    asset, asset_id, owned = e.Var("asset"), e.Var("assetId"), e.Var("owned")
    owned_id = call("COERCE_CONTRACT_ID", asset_id, at=[con("Asset"), con("Owned")])
    yield e.Binding(
        "assetId", contract_id("Asset"), e.CreateInterface(ASSET, e.ToInterface(ASSET, COIN, THIS))
    )
    yield e.Binding("asset", con("Asset"), e.FetchInterface(ASSET, asset_id))
    yield e.Binding("n", t.INT64, e.ExerciseInterface(ASSET, "Appraise", asset_id, UNIT))
    yield _pure("coin", optional(con("Coin")), e.FromInterface(ASSET, COIN, asset))
    yield _pure("view", con("View"), e.ViewInterface(ASSET, asset))
    yield _pure("observers", PARTIES, e.ObserverInterface(ASSET, asset))
    yield _pure("tag", t.TYPE_REP, e.InterfaceTemplateTypeRep(ASSET, asset))
    yield _pure("owned", con("Owned"), e.ToRequiredInterface(OWNED, ASSET, asset))
    yield _pure("back", optional(con("Asset")), e.FromRequiredInterface(OWNED, ASSET, owned))
    yield _pure("asset", con("Asset"), e.UnsafeFromRequiredInterface(OWNED, ASSET, owned_id, owned))


def _steps(lf, owner):
    oops = e.RecCon(OOPS, (), (("reason", WORD),))
    caught = e.FromAnyException(con("Oops"), e.Var("thrown"))
    update = t.TApp(t.UPDATE, t.INT64)
    handler = case(
        caught,
        (e.PNone(), e.OptionalNone(update)),
        (e.PSome("oops"), e.OptionalSome(update, e.Pure(t.INT64, TWO))),
    )
    failing = e.Embed(t.INT64, e.Throw(update, con("Oops"), oops))
    yield e.Binding("other", contract_id("Coin"), e.Create(COIN, THIS))
    yield e.Binding("copy", con("Coin"), e.Fetch(COIN, OTHER))
    yield e.Binding("now", t.TIMESTAMP, e.GetTime())
    yield e.Binding("early", t.BOOL, e.LedgerTimeLT(e.TimestampLit(-1)))
    yield e.Binding("n", t.INT64, e.TryCatch(t.INT64, failing, "thrown", handler))
    yield _pure("text", t.TEXT, call("ANY_EXCEPTION_MESSAGE", e.ToAnyException(con("Oops"), oops)))
    yield from _interface_steps()
    if lf == d.LF_2_1:
        cast = e.UnsafeFromInterface(ASSET, COIN, e.Var("assetId"), e.Var("asset"))
        yield _pure("copy", con("Coin"), cast)
    if lf == d.LF_2_3:
        found = t.apply(t.TCon(stable_id("DA.Types", "Tuple2")), contract_id("Coin"), con("Coin"))
        several = optional(t.TApp(t.LIST, found))
        yield e.Binding("found", found, e.App(e.FetchByKey(COIN), (owner,)))
        yield e.Binding("all", several, e.App(e.QueryNByKey(COIN), (ONE, owner)))
        yield e.Binding("n", t.INT64, e.ExerciseByKey(COIN, "Melt", owner, ONE))


def _ledger(lf):
    owner = e.RecProj(COIN, (), "owner", THIS)
    owners = items(t.PARTY, owner)
    view = e.RecCon(own("View"), (), (("text", WORD),))
    melted = e.Pure(t.INT64, _add(e.Var("arg"), e.Val(own("field"))))
    tour = e.Block(tuple(_steps(lf, owner)), e.Exercise(COIN, "Melt", OTHER, e.Var("n")))
    key = d.TemplateKey(t.PARTY, owner, lam(items(t.PARTY, e.Var("key")), key=t.PARTY))
    yield record("Oops", reason=t.TEXT)
    yield d.ExceptionDefinition("Oops", lam(e.RecProj(OOPS, (), "reason", THIS), this=con("Oops")))
    yield record("Coin", owner=t.PARTY, size=t.INT64)
    yield template(
        "Coin",
        choice("Melt", t.INT64, melted, controllers=owners, argument=t.INT64, consuming=True),
        choice("Tour", t.INT64, tour, controllers=owners),
        signatories=owners,
        key=key if lf == d.LF_2_3 else None,
        implements={
            OWNED: d.InterfaceInstance(OWNED, {}, view),
            ASSET: d.InterfaceInstance(ASSET, {"worth": e.RecProj(COIN, (), "size", THIS)}, view),
        },
        location=HERE,
    )


def sample(lf=d.LF_2_3):
    return package(*_data(), *_polymorphism(), *_interfaces(), *_ledger(lf), lf=lf)
