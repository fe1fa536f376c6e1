"""Expressions, updates and patterns.

Applications, abstractions and `let` take several arguments at once (at least one), which keeps
trees shallow. `App(App(f, (a,)), (b,))` means the same as `App(f, (a, b))`, and a decoded package
may hold either. An inner binder shadows an outer one of the same name.
"""

from typing import TypeAlias

from msgspec import Struct

from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf.builtins import BuiltinFunction, FailureCategory
from privity.engine.lf.types import Kind, Type


class _Node(Struct, frozen=True, gc=False):
    pass


class Location(_Node, frozen=True):
    """A range of source text. Lines and columns count from zero, as they do in a DAR."""

    package_id: PackageId
    module: str
    start_line: int
    start_column: int
    end_line: int
    end_column: int


class Located(_Node, frozen=True):
    location: Location
    expr: "Expr"


class Var(_Node, frozen=True):
    name: str


class Val(_Node, frozen=True):
    """A top-level value."""

    id: Identifier


class Builtin(_Node, frozen=True):
    function: BuiltinFunction


class UnitLit(_Node, frozen=True):
    pass


class BoolLit(_Node, frozen=True):
    value: bool


class Int64Lit(_Node, frozen=True):
    value: int


class NumericLit(_Node, frozen=True):
    """The number `unscaled / 10**scale`, of type `Numeric scale`."""

    unscaled: int
    scale: int


class TextLit(_Node, frozen=True):
    value: str


class TimestampLit(_Node, frozen=True):
    microseconds: int


class DateLit(_Node, frozen=True):
    days: int


class FailureCategoryLit(_Node, frozen=True):
    value: FailureCategory


class RecCon(_Node, frozen=True):
    """The fields stand in the order of the record's definition."""

    tycon: Identifier
    type_args: tuple[Type, ...]
    fields: tuple[tuple[str, "Expr"], ...]


class RecProj(_Node, frozen=True):
    tycon: Identifier
    type_args: tuple[Type, ...]
    field: str
    record: "Expr"


class RecUpd(_Node, frozen=True):
    tycon: Identifier
    type_args: tuple[Type, ...]
    field: str
    record: "Expr"
    value: "Expr"


class VariantCon(_Node, frozen=True):
    tycon: Identifier
    type_args: tuple[Type, ...]
    constructor: str
    arg: "Expr"


class EnumCon(_Node, frozen=True):
    tycon: Identifier
    constructor: str


class StructCon(_Node, frozen=True):
    fields: tuple[tuple[str, "Expr"], ...]


class StructProj(_Node, frozen=True):
    field: str
    struct: "Expr"


class StructUpd(_Node, frozen=True):
    field: str
    struct: "Expr"
    value: "Expr"


class App(_Node, frozen=True):
    fun: "Expr"
    args: tuple["Expr", ...]


class TyApp(_Node, frozen=True):
    expr: "Expr"
    types: tuple[Type, ...]


class Abs(_Node, frozen=True):
    params: tuple[tuple[str, Type], ...]
    body: "Expr"


class TyAbs(_Node, frozen=True):
    params: tuple[tuple[str, Kind], ...]
    body: "Expr"


class Binding(_Node, frozen=True):
    name: str
    type: Type
    bound: "Expr"


class Let(_Node, frozen=True):
    """Each binding sees those before it, and never itself."""

    bindings: tuple[Binding, ...]
    body: "Expr"


class PDefault(_Node, frozen=True):
    pass


class PVariant(_Node, frozen=True):
    tycon: Identifier
    constructor: str
    binder: str


class PEnum(_Node, frozen=True):
    tycon: Identifier
    constructor: str


class PUnit(_Node, frozen=True):
    pass


class PBool(_Node, frozen=True):
    value: bool


class PNil(_Node, frozen=True):
    pass


class PCons(_Node, frozen=True):
    head: str
    tail: str


class PNone(_Node, frozen=True):
    pass


class PSome(_Node, frozen=True):
    binder: str


Pattern: TypeAlias = PDefault | PVariant | PEnum | PUnit | PBool | PNil | PCons | PNone | PSome


class Alternative(_Node, frozen=True):
    pattern: Pattern
    body: "Expr"


class Case(_Node, frozen=True):
    """The first alternative that matches is taken. Together they must be exhaustive."""

    scrutinee: "Expr"
    alternatives: tuple[Alternative, ...]


class Nil(_Node, frozen=True):
    type: Type


class Cons(_Node, frozen=True):
    type: Type
    front: tuple["Expr", ...]
    tail: "Expr"


class OptionalNone(_Node, frozen=True):
    type: Type


class OptionalSome(_Node, frozen=True):
    type: Type
    value: "Expr"


class ToAny(_Node, frozen=True):
    type: Type
    expr: "Expr"


class FromAny(_Node, frozen=True):
    type: Type
    expr: "Expr"


class TypeRep(_Node, frozen=True):
    type: Type


class ToAnyException(_Node, frozen=True):
    type: Type
    expr: "Expr"


class FromAnyException(_Node, frozen=True):
    type: Type
    expr: "Expr"


class Throw(_Node, frozen=True):
    return_type: Type
    exception_type: Type
    expr: "Expr"


class ToInterface(_Node, frozen=True):
    interface: Identifier
    template: Identifier
    expr: "Expr"


class FromInterface(_Node, frozen=True):
    interface: Identifier
    template: Identifier
    expr: "Expr"


class UnsafeFromInterface(_Node, frozen=True):
    """Daml-LF 2.1 only."""

    interface: Identifier
    template: Identifier
    contract_id: "Expr"
    expr: "Expr"


class CallInterface(_Node, frozen=True):
    interface: Identifier
    method: str
    expr: "Expr"


class ViewInterface(_Node, frozen=True):
    interface: Identifier
    expr: "Expr"


class SignatoryInterface(_Node, frozen=True):
    interface: Identifier
    expr: "Expr"


class ObserverInterface(_Node, frozen=True):
    interface: Identifier
    expr: "Expr"


class InterfaceTemplateTypeRep(_Node, frozen=True):
    interface: Identifier
    expr: "Expr"


class ToRequiredInterface(_Node, frozen=True):
    required: Identifier
    requiring: Identifier
    expr: "Expr"


class FromRequiredInterface(_Node, frozen=True):
    required: Identifier
    requiring: Identifier
    expr: "Expr"


class UnsafeFromRequiredInterface(_Node, frozen=True):
    required: Identifier
    requiring: Identifier
    contract_id: "Expr"
    expr: "Expr"


class Pure(_Node, frozen=True):
    type: Type
    expr: "Expr"


class Block(_Node, frozen=True):
    """Runs each bound update in turn. A binding's type is that of its update's result."""

    bindings: tuple[Binding, ...]
    body: "Expr"


class Embed(_Node, frozen=True):
    """An `Update type` whose `expr` is not evaluated until the update runs."""

    type: Type
    expr: "Expr"


class Create(_Node, frozen=True):
    template: Identifier
    arg: "Expr"


class CreateInterface(_Node, frozen=True):
    interface: Identifier
    arg: "Expr"


class Fetch(_Node, frozen=True):
    template: Identifier
    contract_id: "Expr"


class FetchInterface(_Node, frozen=True):
    interface: Identifier
    contract_id: "Expr"


class Exercise(_Node, frozen=True):
    template: Identifier
    choice: str
    contract_id: "Expr"
    arg: "Expr"


class ExerciseInterface(_Node, frozen=True):
    interface: Identifier
    choice: str
    contract_id: "Expr"
    arg: "Expr"


class ExerciseByKey(_Node, frozen=True):
    """Since Daml-LF 2.3."""

    template: Identifier
    choice: str
    key: "Expr"
    arg: "Expr"


class FetchByKey(_Node, frozen=True):
    """A function: `key -> Update (Tuple2 (ContractId t) t)`. Since Daml-LF 2.3."""

    template: Identifier


class QueryNByKey(_Node, frozen=True):
    """A function from a count and a key to an update that finds contracts. Since Daml-LF 2.3."""

    template: Identifier


class GetTime(_Node, frozen=True):
    pass


class LedgerTimeLT(_Node, frozen=True):
    time: "Expr"


class TryCatch(_Node, frozen=True):
    """`handler`, of type `Optional (Update type)`, sees the AnyException as `binder`."""

    type: Type
    body: "Expr"
    binder: str
    handler: "Expr"


Literal: TypeAlias = (
    UnitLit
    | BoolLit
    | Int64Lit
    | NumericLit
    | TextLit
    | TimestampLit
    | DateLit
    | FailureCategoryLit
)
DataExpr: TypeAlias = (
    RecCon | RecProj | RecUpd | VariantCon | EnumCon | StructCon | StructProj | StructUpd
    | Nil | Cons | OptionalNone | OptionalSome
)  # fmt: skip
DynamicExpr: TypeAlias = ToAny | FromAny | TypeRep | ToAnyException | FromAnyException | Throw
InterfaceExpr: TypeAlias = (
    ToInterface | FromInterface | UnsafeFromInterface | CallInterface | ViewInterface
    | SignatoryInterface | ObserverInterface | InterfaceTemplateTypeRep
    | ToRequiredInterface | FromRequiredInterface | UnsafeFromRequiredInterface
)  # fmt: skip
Update: TypeAlias = (
    Pure | Block | Embed | Create | CreateInterface | Fetch | FetchInterface | Exercise
    | ExerciseInterface | ExerciseByKey | FetchByKey | QueryNByKey | GetTime | LedgerTimeLT
    | TryCatch
)  # fmt: skip
Expr: TypeAlias = (
    Located | Var | Val | Builtin | App | TyApp | Abs | TyAbs | Let | Case
    | Literal | DataExpr | DynamicExpr | InterfaceExpr | Update
)  # fmt: skip
