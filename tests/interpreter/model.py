"""The packages that these tests run. `v2` adds a field to Token; `v3` drops its observer."""

from collections.abc import Mapping

from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.packages import Packages
from tests.interpreter.notation import ERASED, name, parse

_VALUES = {
    "count": "(fn (n) (if (EQUAL n 0) 0 (ADD_INT64 1 (@count (SUB_INT64 n 1)))))",
    "range": "(fn (n tail) (if (EQUAL n 0) tail (@range (SUB_INT64 n 1) (cons n tail))))",
    "forever": "(fn (n) (@forever n))",
    "grow": "(fn (text) (@grow (APPEND_TEXT text text)))",
    "double": "(fn (n x) (if (EQUAL n 0) x (@double (SUB_INT64 n 1) (list x x))))",
    "circular": "(ADD_INT64 1 @circular)",
    "costly": "(@count 50)",
    "broken": '(throw Oops (record Oops "constant"))',
    "oops": "(fn (text) (throw Oops (record Oops text)))",
    "party": "(fn (text) (case (TEXT_TO_PARTY text) ((some party) party)))",
    "alice": '(@party "alice")',
    "bob": '(@party "bob")',
    "bank": '(@party "bank")',
    "token": "(fn (owner amount) (record Token @bank owner amount))",
    "tree": """(fn (n) (if (EQUAL n 0) (variant Tree Leaf unit)
                           (variant Tree Branch (@tree (SUB_INT64 n 1)))))""",
}


def _con(text: str) -> t.Type:
    return t.TCon(name(text))


def _record(type_name: str, **fields: t.Type) -> d.DataType:
    return d.DataType(type_name, (), d.Record(tuple(fields.items())), True)


def _choices(*choices: tuple[str, bool, t.Type, t.Type, str, str]) -> dict[str, d.Choice]:
    return {
        title: d.Choice(
            title, consuming, "self", "arg", argument, result, parse(who), parse("nil"), parse(body)
        )
        for title, consuming, argument, result, who, body in choices
    }


def _token(version: str, observers: str) -> d.Template:
    token, id_type = f"{version}/Token", t.TApp(t.CONTRACT_ID, _con("Token"))
    owner, amount = f"(get {token} owner this)", f"(get {token} amount this)"
    anyone, moved = f"(list {owner})", f"(create {token} (set {token} owner this arg))"
    deeper = f"(exercise {token} Nest self (SUB_INT64 arg 1))"
    nest = f"(if (EQUAL arg 1) (pure unit) {deeper})"
    asset = d.InterfaceInstance(
        name("Asset"), {"version": parse(f'"{version}"')}, parse(f"(record Worth {amount})")
    )
    return d.Template(
        "Token",
        "this",
        parse(f'(if (EQUAL {amount} 0) (@oops "empty") (LESS 0 {amount}))'),
        parse(f"(list (get {token} issuer this))"),
        parse(observers),
        _choices(
            ("Give", True, t.PARTY, id_type, anyone, moved),
            ("Fail", True, t.PARTY, t.UNIT, anyone, f'(do (_ {moved}) (@oops "late"))'),
            ("Peek", False, t.UNIT, t.UNIT, anyone, '(@oops "peeked")'),
            ("Guarded", False, t.UNIT, t.UNIT, '(@oops "controllers")', "(pure unit)"),
            ("Nobody", False, t.UNIT, t.UNIT, "nil", "(pure unit)"),
            ("Nest", False, t.INT64, t.UNIT, anyone, nest),
            ("Keep", False, _con("Tree"), t.UNIT, anyone, "(pure unit)"),
        ),
        d.TemplateKey(
            t.TApp(t.LIST, t.PARTY), parse(f"(list (get {token} issuer this))"), parse("(fn (k) k)")
        ),
        {name("Asset"): asset},
    )


def _interfaces() -> dict[str, d.Interface]:
    version = "(pure (method Asset version this))"
    choices = _choices(("Version", False, t.UNIT, t.TEXT, "(observers Asset this)", version))
    return {
        "Asset": d.Interface("Asset", "this", _con("Worth"), {"version": t.TEXT}, choices),
        "Rare": d.Interface("Rare", "this", _con("Worth"), {}, {}, (name("Asset"),)),
    }


def _package(version: str, module: d.Module) -> d.Package:
    return d.Package(version, "model", version[1:], d.LF_2_3, {"Main": module})


def packages(values: Mapping[str, str], update: str = "(pure unit)") -> Packages:
    """Desk's choice Run performs `update` on a list of contract ids, and calls `report`."""
    fields = {"issuer": t.PARTY, "owner": t.PARTY, "amount": t.INT64}
    parties = "(get Desk parties this)"
    body = f"(do (result {update}) (pure (@report result)))"
    ids = t.TApp(t.LIST, t.TApp(t.CONTRACT_ID, _con("Token")))
    desk = d.Template(
        "Desk", "this", parse("true"), parse(parties), parse("nil"),
        _choices(("Run", True, ids, t.UNIT, parties, body)),
    )  # fmt: skip
    data_types = [
        _record("Token", **fields),
        _record("Desk", parties=t.TApp(t.LIST, t.PARTY)),
        _record("Oops", text=t.TEXT),
        _record("Rude", text=t.TEXT),
        _record("Worth", amount=t.INT64),
        d.DataType("Color", (), d.Enumeration(("Red", "Green", "Blue")), True),
        d.DataType("Tree", (), d.Variant((("Leaf", t.UNIT), ("Branch", _con("Tree")))), True),
    ]
    first = d.Module(
        "Main",
        data_types={each.name: each for each in data_types},
        values={
            key: d.ValueDefinition(key, ERASED, parse(source))
            for key, source in {**_VALUES, **values}.items()
        },
        templates={"Token": _token("v1", "(list (get Token owner this))"), "Desk": desk},
        interfaces=_interfaces(),
        exceptions={
            "Oops": d.ExceptionDefinition("Oops", parse("(fn (x) (get Oops text x))")),
            "Rude": d.ExceptionDefinition("Rude", parse('(fn (x) (@oops "again"))')),
        },
    )
    result = Packages()
    result.add(_package("v1", first))
    for version, observers in (("v2", "(list (get v2/Token owner this))"), ("v3", "nil")):
        record = _record("Token", **fields, note=t.TApp(t.OPTIONAL, t.TEXT))
        templates = {"Token": _token(version, observers)}
        result.add(_package(version, d.Module("Main", {}, {"Token": record}, {}, templates)))
    return result
