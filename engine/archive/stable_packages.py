"""The stable packages, built from their definitions.

An id is a hash of the encoding, so the order of everything here matters, down to the names of
the variables in the constructor and selector functions that no one calls.
"""

from collections.abc import Callable, Sequence
from functools import cache

from privity.engine.archive.encoder import encode_package
from privity.engine.archive.envelope import Archive
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.names import escape
from privity.engine.lf.stable import STABLE_PACKAGE_IDS, stable_id

_A = t.TVar("a")


class _Builder:
    """Collects the definitions of one module, in order."""

    def __init__(self, module: str) -> None:
        self.module = module
        self.data_types: dict[str, d.DataType] = {}
        self.values: dict[str, d.ValueDefinition] = {}
        self.exceptions: dict[str, d.ExceptionDefinition] = {}

    def id(self, name: str) -> Identifier:
        return Identifier(d.SELF, self.module, name)

    def data(
        self, head: str, shape: d.DataShape, *, serializable: bool = True, kind: t.Kind = t.STAR
    ) -> "_Builder":
        """`head` is the type's name and its parameters, as in `Either a b`."""
        name, *params = head.split()
        binders = tuple((param, kind) for param in params)
        self.data_types[name] = d.DataType(name, binders, shape, serializable)
        return self

    def record(self, head: str, /, *, serializable: bool = True, **fields: t.Type) -> "_Builder":
        return self.data(head, d.Record(tuple(fields.items())), serializable=serializable)

    def variant(self, head: str, /, **constructors: t.Type) -> "_Builder":
        return self.data(head, d.Variant(tuple(constructors.items())))

    def enum(self, name: str, constructors: str) -> "_Builder":
        return self.data(name, d.Enumeration(tuple(constructors.split())))

    def constructors(self, name: str, variables: Sequence[str] = ()) -> "_Builder":
        id_, args, shape = self.id(name), self._args(name), self.data_types[name].shape
        result = t.apply(t.TCon(id_), *args)
        if isinstance(shape, d.Record):
            names = variables or [field for field, _ in shape.fields]
            pairs = list(zip(names, shape.fields, strict=True))
            values = tuple((field, e.Var(variable)) for variable, (field, _) in pairs)
            params = [(variable, type_) for variable, (_, type_) in pairs]
            self._function(f"$W{name}", name, params, result, e.RecCon(id_, args, values))
        elif isinstance(shape, d.Variant):
            names = variables or "x" * len(shape.constructors)
            for variable, (constructor, type_) in zip(names, shape.constructors, strict=True):
                body = e.VariantCon(id_, args, constructor, e.Var(variable))
                self._function(f"$W{constructor}", name, [(variable, type_)], result, body)
        return self

    def selectors(self, name: str) -> "_Builder":
        id_, args, shape = self.id(name), self._args(name), self.data_types[name].shape
        params = [("x", t.apply(t.TCon(id_), *args))]
        for field, type_ in shape.fields if isinstance(shape, d.Record) else ():
            body = e.RecProj(id_, args, field, e.Var("x"))
            self._function(f"$sel:{field}:{name}", name, params, type_, body)
        return self

    def _args(self, name: str) -> tuple[t.Type, ...]:
        return tuple(t.TVar(param) for param, _ in self.data_types[name].params)

    def _function(
        self, name: str, owner: str, params: list[tuple[str, t.Type]], result: t.Type, body: e.Expr
    ) -> None:
        binders = self.data_types[owner].params
        type_ = t.forall(binders, t.function(*(param for _, param in params), result))
        expr = e.Abs(tuple(params), body)
        name = escape(name)
        self.values[name] = d.ValueDefinition(
            name, type_, e.TyAbs(binders, expr) if binders else expr
        )


def _either_and_tuples(b: _Builder) -> None:
    b.variant("Either a b", Left=_A, Right=t.TVar("b")).constructors("Either", "ab")
    for size in range(2, 21):
        places = range(1, size + 1)
        shape = d.Record(tuple((f"_{place}", t.TVar(f"t{place}")) for place in places))
        b.data(" ".join([f"Tuple{size}", *(f"t{place}" for place in places)]), shape)
        b.constructors(f"Tuple{size}", [f"a{place}" for place in places])


def _void(b: _Builder) -> None:
    name, value = escape("Void#"), escape("void#")
    b.data(name, d.Enumeration((name,)), serializable=False)
    b.values[value] = d.ValueDefinition(value, t.TCon(b.id(name)), e.EnumCon(b.id(name), name))


def _exception(b: _Builder) -> None:
    name = b.module.rpartition(".")[2]
    b.record(name, message=t.TEXT).constructors(name)
    message = e.RecProj(b.id(name), (), "message", e.Var("x"))
    b.exceptions[name] = d.ExceptionDefinition(name, e.Abs((("x", t.TCon(b.id(name))),), message))


def _any_values(b: _Builder) -> None:
    b.record("AnyTemplate", serializable=False, getAnyTemplate=t.ANY)
    b.record("TemplateTypeRep", serializable=False, getTemplateTypeRep=t.TYPE_REP)
    template = t.TCon(b.id("TemplateTypeRep"))
    for name in ("AnyChoice", "AnyContractKey"):
        fields = ((f"get{name}", t.ANY), (f"get{name}TemplateTypeRep", template))
        b.data(name, d.Record(fields), serializable=False)


def _any_view(b: _Builder) -> None:
    interface = t.TCon(b.id("InterfaceTypeRep"))
    b.record("AnyView", serializable=False, getAnyView=t.ANY, getAnyViewInterfaceTypeRep=interface)
    b.record("InterfaceTypeRep", serializable=False, getInterfaceTypeRep=t.TYPE_REP)
    for name in b.data_types:
        b.selectors(name).constructors(name)


def _state(b: _Builder) -> None:
    state = t.TVar("s")
    step = t.function(state, t.apply(t.TCon(stable_id("DA.Types", "Tuple2")), _A, state))
    b.record("State s a", serializable=False, runState=step)
    b.selectors("State").constructors("State")


def _dates(b: _Builder) -> None:
    b.enum("DayOfWeek", "Monday Tuesday Wednesday Thursday Friday Saturday Sunday")
    b.enum("Month", "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec")


def _failure_status(b: _Builder) -> None:
    fields = (
        ("errorId", t.TEXT),
        ("category", t.FAILURE_CATEGORY),
        ("message", t.TEXT),
        ("meta", t.TApp(t.TEXTMAP, t.TEXT)),
    )
    b.data("FailureStatus", d.Record(fields), serializable=False)
    b.constructors("FailureStatus").selectors("FailureStatus")


def _formula(b: _Builder) -> None:
    one = t.TApp(t.TCon(b.id("Formula")), _A)
    several = t.TApp(t.LIST, one)
    b.variant("Formula a", Proposition=_A, Negation=one, Conjunction=several, Disjunction=several)
    b.constructors("Formula")


def _monoids(b: _Builder) -> None:
    b.record("All", getAll=t.BOOL).selectors("All").record("Any", getAny=t.BOOL).selectors("Any")
    b.record("Endo a", serializable=False, appEndo=t.function(_A, _A)).selectors("Endo")
    b.record("Sum a", unpack=_A).record("Product a", unpack=_A)
    for name in b.data_types:
        b.constructors(name)


def _semigroups(b: _Builder) -> None:
    for name in ("Min", "Max"):
        b.record(f"{name} a", unpack=_A).constructors(name)


def _non_empty(b: _Builder) -> None:
    b.record("NonEmpty a", hd=_A, tl=t.TApp(t.LIST, _A))
    b.constructors("NonEmpty").selectors("NonEmpty")


def _source_location(b: _Builder) -> None:
    texts = [(f"srcLoc{part}", t.TEXT) for part in ("Package", "Module", "File")]
    numbers = [
        (f"srcLoc{end}{axis}", t.INT64) for end in ("Start", "End") for axis in ("Line", "Col")
    ]
    b.data("SrcLoc", d.Record((*texts, *numbers))).constructors("SrcLoc").selectors("SrcLoc")


def _validation(b: _Builder) -> None:
    errors = t.TApp(t.TCon(stable_id("DA.NonEmpty.Types", "NonEmpty")), t.TVar("errs"))
    b.variant("Validation errs a", Errors=errors, Success=_A).constructors("Validation")


def _uninhabited(head: str, kind: t.Kind = t.STAR) -> Callable[[_Builder], object]:
    return lambda b: b.data(head, d.Variant(()), serializable=False, kind=kind)


_SET = t.apply(t.GENMAP, t.TVar("k"), t.UNIT)

# By the start of the package's name, and then by module.
_RECIPES: dict[str, dict[str, Callable[[_Builder], object]]] = {
    "daml-prim": {
        "DA.Exception.ArithmeticError": _exception,
        "DA.Exception.AssertionFailed": _exception,
        "DA.Exception.GeneralError": _exception,
        "DA.Exception.PreconditionFailed": _exception,
        "DA.Internal.Erased": _uninhabited("Erased"),
        "DA.Internal.NatSyn": _uninhabited("NatSyn n", t.NAT),
        "DA.Internal.PromotedText": _uninhabited("PromotedText t"),
        "DA.Types": _either_and_tuples,
        "GHC.Prim": _void,
        "GHC.Tuple": lambda b: b.record("Unit a", _1=_A).constructors("Unit"),
        "GHC.Types": lambda b: b.enum("Ordering", "LT EQ GT"),
    },
    "daml-stdlib": {
        "DA.Action.State.Type": _state,
        "DA.Date.Types": _dates,
        "DA.Internal.Down": lambda b: b.record("Down a", unpack=_A).constructors("Down"),
        "DA.Internal.Fail.Types": _failure_status,
        "DA.Internal.Interface.AnyView.Types": _any_view,
        "DA.Logic.Types": _formula,
        "DA.Monoid.Types": _monoids,
        "DA.NonEmpty.Types": _non_empty,
        "DA.Random.Types": lambda b: b.variant("Minstd", Minstd=t.INT64).constructors("Minstd"),
        "DA.Semigroup.Types": _semigroups,
        "DA.Set.Types": lambda b: b.record("Set k", map=_SET).constructors("Set"),
        "DA.Stack.Types": _source_location,
        "DA.Time.Types": lambda b: (
            b.record("RelTime", microseconds=t.INT64).selectors("RelTime").constructors("RelTime")
        ),
        "DA.Validation.Types": _validation,
    },
    "ghc-stdlib": {
        "DA.Internal.Any": _any_values,
        "DA.Internal.Template": lambda b: b.record("Archive"),
    },
}


@cache
def stable_archive(module: str) -> Archive:
    """The stable package that holds `module`, a key of `STABLE_PACKAGE_IDS`."""
    prefix = next(prefix for prefix, recipes in _RECIPES.items() if module in recipes)
    b = _Builder(module)
    _RECIPES[prefix][module](b)
    content = d.Module(module, data_types=b.data_types, values=b.values, exceptions=b.exceptions)
    name = f"{prefix}-{module.replace('.', '-')}"
    return encode_package(d.Package(d.SELF, name, "1.0.0", d.LF_2_1, {module: content}))


def stable_archives() -> list[Archive]:
    return [stable_archive(module) for module in STABLE_PACKAGE_IDS]
