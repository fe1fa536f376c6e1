"""What `primitive @"NAME"` stands for: a builtin by its name, or one of the forms listed here."""

from collections.abc import Callable

from privity.compiler.diagnostics import Span, error_at
from privity.compiler.lowering import terms
from privity.compiler.lowering.environment import Environment
from privity.engine.identifiers import Identifier
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import BuiltinFunction
from privity.engine.lf.definitions import LF_2_1, LF_2_3
from privity.engine.lf.names import escape, unescape
from privity.engine.lf.signatures import SIGNATURES
from privity.engine.lf.stable import stable_id

_A, _B, _C = (e.Var(f"{terms.PRIMITIVE_PARAMETER}{index}") for index in range(3))
_LOCAL = e.Var(f"{terms.PRIMITIVE_PARAMETER}x")


class _Use:
    """One use of a primitive, at a known type."""

    def __init__(self, environment: Environment, name: str, type_: t.Type, span: Span) -> None:
        self.environment, self.name, self.type, self.span = environment, name, type_, span
        self.parameters, _ = terms.split_function(type_)

    def misuse(self) -> Exception:
        return error_at(self.span, f"the primitive `{self.name}` does not exist at this type")

    def parameter(self, index: int) -> t.Type:
        if index >= len(self.parameters):
            raise self.misuse()
        return self.parameters[index]

    def result(self, arity: int) -> t.Type:
        type_ = self.type
        for _ in range(arity):
            type_ = self.inside(type_)
        return type_

    def inside(self, type_: t.Type) -> t.Type:
        """The last argument of a type such as `Update a`."""
        if not isinstance(type_, t.TApp):
            raise self.misuse()
        return type_.arg

    def named(self, type_: t.Type) -> Identifier:
        if not isinstance(type_, t.TCon):
            raise self.misuse()
        return type_.id

    def contract(self) -> Identifier:
        """The template or interface behind a first parameter of `ContractId t` or `proxy t`."""
        return self.named(self.inside(self.parameter(0)))

    def interface(self, type_: t.Type) -> Identifier:
        if isinstance(type_, t.TCon) and self.environment.is_interface(type_.id):
            return type_.id
        name = f"`{unescape(type_.id.name)}`" if isinstance(type_, t.TCon) else "this type"
        raise error_at(self.span, f"{name} is not an interface")

    def taking(self, arity: int, body: e.Expr) -> e.Expr:
        names = (_A.name, _B.name, _C.name)
        return e.Abs(tuple((names[n], self.parameter(n)) for n in range(arity)), body)


def lower_primitive(environment: Environment, name: str, type_: t.Type, span: Span) -> e.Expr:
    use = _Use(environment, name, type_, span)
    form, _, method = name.partition(":")
    if form == "call_method":
        return use.taking(1, e.CallInterface(use.interface(use.parameter(0)), escape(method), _A))
    if name in _FORMS:
        return _FORMS[name](use)
    if name in BuiltinFunction.__members__:
        return _builtin(use, BuiltinFunction[name])
    raise error_at(span, f"there is no primitive named `{name}`")


def _builtin(use: _Use, builtin: BuiltinFunction) -> e.Expr:
    if (
        builtin is BuiltinFunction.SECP256K1_VALIDATE_KEY
        and use.environment.language_version < LF_2_3
    ):
        return use.taking(1, terms.abort(use.result(1), f"{builtin.name} needs Daml-LF {LF_2_3}"))
    signature, variables = SIGNATURES[builtin], []
    while isinstance(signature, t.TForall):
        variables.append(signature.var)
        signature = signature.body
    found: dict[str, t.Type] = {}
    if not _matches(signature, use.type, found):
        raise use.misuse()
    return terms.instantiate(e.Builtin(builtin), [found[variable] for variable in variables])


def _matches(pattern: t.Type, type_: t.Type, found: dict[str, t.Type]) -> bool:
    if isinstance(pattern, t.TVar):
        return found.setdefault(pattern.name, type_) == type_
    if isinstance(pattern, t.TApp) and isinstance(type_, t.TApp):
        return _matches(pattern.fun, type_.fun, found) and _matches(pattern.arg, type_.arg, found)
    return pattern == type_


def _bind(use: _Use) -> e.Expr:
    value = use.inside(use.parameter(0))
    return use.taking(2, terms.bind(_LOCAL.name, value, _A, e.App(_B, (_LOCAL,))))


def _try_catch(use: _Use) -> e.Expr:
    result, body = use.inside(use.result(2)), e.App(_A, (terms.UNIT,))
    return use.taking(2, e.TryCatch(result, body, _LOCAL.name, e.App(_B, (_LOCAL,))))


def _numeric_one(use: _Use) -> e.Expr:
    scale = use.inside(use.type)
    if not isinstance(scale, t.TNat):
        raise use.misuse()
    return e.NumericLit(10**scale.value, scale.value)


def _text_map_to_list(use: _Use) -> e.Expr:
    value, pairs = use.inside(use.parameter(0)), use.result(1)
    pair = use.inside(pairs)
    entry = t.TStruct((("key", t.TEXT), ("value", value)))
    fields = (("_1", e.StructProj("key", _B)), ("_2", e.StructProj("value", _B)))
    converted = e.RecCon(stable_id("DA.Types", "Tuple2"), (t.TEXT, value), fields)
    step = e.Abs(((_B.name, entry), (_C.name, pairs)), e.Cons(pair, (converted,), _C))
    entries = e.App(e.TyApp(e.Builtin(BuiltinFunction.TEXTMAP_TO_LIST), (value,)), (_A,))
    fold = e.TyApp(e.Builtin(BuiltinFunction.FOLDR), (entry, pairs))
    return use.taking(1, e.App(fold, (step, e.Nil(pair), entries)))


def _create(use: _Use) -> e.Expr:
    contract = use.named(use.parameter(0))
    form = e.CreateInterface if use.environment.is_interface(contract) else e.Create
    return use.taking(1, form(contract, _A))


def _fetch(use: _Use) -> e.Expr:
    form = e.FetchInterface if use.environment.is_interface(use.contract()) else e.Fetch
    return use.taking(1, form(use.contract(), _A))


def _exercise(use: _Use) -> e.Expr:
    form = e.ExerciseInterface if use.environment.is_interface(use.contract()) else e.Exercise
    return use.taking(2, form(use.contract(), use.named(use.parameter(1)).name, _A, _B))


def archive(environment: Environment, contract: Identifier, contract_id: e.Expr) -> e.Expr:
    form = e.ExerciseInterface if environment.is_interface(contract) else e.Exercise
    argument = e.RecCon(stable_id("DA.Internal.Template", "Archive"), (), ())
    return form(contract, "Archive", contract_id, argument)


def _fetch_by_key(use: _Use) -> e.Expr:
    return e.FetchByKey(use.named(use.inside(use.inside(use.result(1)))))


def _query_n_by_key(use: _Use) -> e.Expr:
    pair = use.inside(use.inside(use.inside(use.result(2))))
    return e.QueryNByKey(use.named(use.inside(pair)))


def _exercise_by_key(use: _Use) -> e.Expr:
    return use.taking(3, e.ExerciseByKey(use.contract(), use.named(use.parameter(2)).name, _B, _C))


def _to_interface(use: _Use) -> e.Expr:
    source, interface = use.named(use.parameter(0)), use.interface(use.result(1))
    if source == interface:
        return use.taking(1, _A)
    form = e.ToRequiredInterface if use.environment.is_interface(source) else e.ToInterface
    return use.taking(1, form(interface, source, _A))


def _downcast(use: _Use, interface: Identifier, target: Identifier, value: e.Expr) -> e.Expr:
    if target == interface:
        return e.OptionalSome(t.TCon(target), value)
    form = e.FromRequiredInterface if use.environment.is_interface(target) else e.FromInterface
    return form(interface, target, value)


def _from_interface(use: _Use) -> e.Expr:
    target = use.named(use.inside(use.result(1)))
    return use.taking(1, _downcast(use, use.interface(use.parameter(0)), target, _A))


def _unsafe_from_interface(use: _Use) -> e.Expr:
    interface, target = use.interface(use.parameter(1)), use.named(use.result(2))
    if target == interface:
        return use.taking(2, _B)
    if use.environment.is_interface(target):
        return use.taking(2, e.UnsafeFromRequiredInterface(interface, target, _A, _B))
    if use.environment.language_version == LF_2_1:
        return use.taking(2, e.UnsafeFromInterface(interface, target, _A, _B))
    message = e.TextLit("unsafeFromInterface needs Daml-LF 2.1: use fromInterface instead")
    return use.taking(2, terms.throw(t.TCon(target), "GeneralError", message))


def _of_interface(form: Callable[[Identifier, e.Expr], e.Expr]) -> Callable[[_Use], e.Expr]:
    return lambda use: use.taking(1, form(use.interface(use.parameter(0)), _A))


_FORMS: dict[str, Callable[[_Use], e.Expr]] = {
    "pure": lambda use: use.taking(1, e.Pure(use.parameter(0), _A)),
    "bind": _bind,
    "embed": lambda use: use.taking(
        1, e.Embed(use.inside(use.result(1)), e.App(_A, (terms.UNIT,)))
    ),
    "get_time": lambda use: e.GetTime(),
    "ledger_time_lt": lambda use: use.taking(1, e.LedgerTimeLT(_A)),
    "try_catch": _try_catch,
    "throw": lambda use: use.taking(1, e.Throw(use.result(1), use.parameter(0), _A)),
    "to_any_exception": lambda use: use.taking(1, e.ToAnyException(use.parameter(0), _A)),
    "from_any_exception": lambda use: use.taking(
        1, e.FromAnyException(use.inside(use.result(1)), _A)
    ),
    "fail_with_status": lambda use: _builtin(use, BuiltinFunction.FAIL_WITH_STATUS),
    "to_any": lambda use: use.taking(1, e.ToAny(use.parameter(0), _A)),
    "from_any": lambda use: use.taking(1, e.FromAny(use.inside(use.result(1)), _A)),
    "proxy_to_any": lambda use: use.taking(2, e.ToAny(use.parameter(1), _B)),
    "proxy_from_any": lambda use: use.taking(2, e.FromAny(use.inside(use.result(2)), _B)),
    "type_rep": lambda use: use.taking(1, e.TypeRep(use.inside(use.parameter(0)))),
    "numeric_one": _numeric_one,
    "text_map_to_list": _text_map_to_list,
    "create": _create,
    "fetch": _fetch,
    "exercise": _exercise,
    "archive": lambda use: use.taking(1, archive(use.environment, use.contract(), _A)),
    "fetch_by_key": _fetch_by_key,
    "query_n_by_key": _query_n_by_key,
    "exercise_by_key": _exercise_by_key,
    "to_interface": _to_interface,
    "from_interface": _from_interface,
    "unsafe_from_interface": _unsafe_from_interface,
    "view": _of_interface(e.ViewInterface),
    "interface_signatories": _of_interface(e.SignatoryInterface),
    "interface_observers": _of_interface(e.ObserverInterface),
    "interface_type_rep": _of_interface(e.InterfaceTemplateTypeRep),
}
