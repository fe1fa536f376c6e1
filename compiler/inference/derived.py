"""`deriving`: the head and the context of a derived instance, and where its methods come from."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from privity.compiler.desugar.deriving import derive_methods
from privity.compiler.diagnostics import CompileError
from privity.compiler.inference import library_names
from privity.compiler.inference.checker import Checker, Origin, Scope, target
from privity.compiler.inference.coercions import Coercion
from privity.compiler.inference.environment import Environment
from privity.compiler.inference.fields import field_types
from privity.compiler.inference.instances import (
    PendingInstance,
    declare_instance,
    read_head,
    register,
)
from privity.compiler.inference.kinds import settle_kinds, settle_variables
from privity.compiler.inference.matching import Choice
from privity.compiler.inference.placeholders import BROKEN
from privity.compiler.inference.polymorphism import bindings_of
from privity.compiler.inference.printing import show
from privity.compiler.inference.type_reader import TypeReader
from privity.compiler.inference.unification import leaves, split_function
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t
from privity.compiler.typed.interface import Class, Constructor, DataType, Instance, Method

_MOST_ROUNDS = 20
_NEVER_BORROWED = ("Show", "Traversable", "Eq", "Ord")


class _Derivation(Struct):
    """`needs` are the constraints that the methods rest on, before they are simplified."""

    pending: PendingInstance
    needs: list[t.Type]


def derive_instances(
    checker: Checker, declarations: Sequence[tree.Declaration]
) -> list[PendingInstance]:
    instances: list[PendingInstance] = []
    derivations: list[_Derivation] = []
    for declaration in declarations:
        if isinstance(declaration, tree.DataDeclaration):
            data = checker.environment.own.data_types[target(declaration.name).text]
            for clause in declaration.deriving:
                if pending := _declare_clause(checker, data, clause):
                    derivations.append(_Derivation(pending, _supply(checker, pending, clause)))
                    instances.append(pending)
        elif isinstance(declaration, tree.StandaloneDeriving) and (
            pending := declare_instance(checker, declaration.instance)
        ):
            _supply(checker, pending, declaration)
            instances.append(pending)
    _infer_contexts(checker.environment, derivations)
    return instances


def _declare_clause(
    checker: Checker, data: DataType, clause: tree.Deriving
) -> PendingInstance | None:
    reader = TypeReader(checker, checker.begin_definition(), binds=True)
    reader.variables.update({each.name: each for each in data.parameters})
    head, written = clause.head, list[tree.Type]()
    while isinstance(head, tree.TypeApplication):
        written.insert(0, head.argument)
        head = head.function
    if not isinstance(head, tree.TypeConstructor):
        checker.error(clause.span, "only a class can be derived")
        return None
    class_, arguments = read_head(checker, reader, head.name, written)
    if class_ is None:
        return None
    subject = _subject(checker, data, class_)
    if subject is None or len(written) != len(class_.parameters) - 1:
        note = "the class is for types of another kind"
        checker.error(clause.span, f"`{head.name}` cannot be derived for `{data.name.text}`", note)
        return None
    kept = data.parameters[: len(subject.arguments)]
    variables = settle_variables([*kept, *(reader.implicit or ())])
    head_types = (*(settle_kinds(t.expand(each)) for each in arguments), subject)
    instance = Instance(class_.name, variables, (), class_.name, head_types)
    if not register(checker, instance, class_, clause.span):
        return None
    return PendingInstance(instance, class_, clause.span)


def _subject(checker: Checker, data: DataType, class_: Class) -> t.Con | None:
    """The type with as many of its parameters as give it the kind that the class asks for."""
    for size in range(len(data.parameters), -1, -1):
        subject = t.Con(data.name, data.parameters[:size])
        if class_.parameters and checker.environment.kind_of(subject) == class_.parameters[-1].kind:
            return subject
    return None


def _supply(
    checker: Checker, pending: PendingInstance, clause: tree.Deriving | tree.StandaloneDeriving
) -> list[t.Type]:
    """Give the instance its methods, and return the constraints that they need."""
    pending.is_derived = True
    class_name, arguments = pending.class_.name, pending.instance.arguments
    subject = arguments[-1] if arguments else None
    data = _declaration(checker.environment, subject) if type(subject) is t.Con else None
    if data is None or type(subject) is not t.Con:
        checker.error(clause.span, "an instance can be derived only for a data type")
        return []
    if clause.via:
        reader = TypeReader(checker, checker.begin_definition())
        reader.variables.update({each.name: each for each in pending.instance.variables})
        via = t.expand(reader.read(clause.via, checker.environment.kind_of(subject)))
        return _borrow_methods(checker, pending, via)
    if clause.strategy == "anyclass":
        return []
    is_stock = class_name.package == t.STANDARD_LIBRARY and class_name.text in _NEVER_BORROWED
    may_unwrap = clause.strategy == "newtype" or not (clause.strategy or is_stock)
    representation = _representation(data, subject) if may_unwrap else None
    prefers_stock = not clause.strategy and class_name.text in ("Functor", "Foldable")
    if class_name == library_names.SERIALIZABLE:
        representation = None
    if representation and not prefers_stock:
        return _borrow_methods(checker, pending, representation)
    methods = None
    try:
        methods = derive_methods(class_name, data, clause.span)
    except CompileError as error:
        if not representation:
            for found in error.diagnostics:
                checker.error(found.span, found.message, *found.notes, hint=found.hint)
            return []
    if methods is not None:
        pending.methods = methods
        return list(_stock_needs(pending.class_, data, subject))
    if representation:
        return _borrow_methods(checker, pending, representation)
    if "DeriveAnyClass" not in checker.extensions:
        note = "Eq, Ord, Show, Enum, Bounded and Functor can, and for a newtype most classes"
        checker.error(clause.span, f"`{class_name.text}` cannot be derived for this type", note)
    return []


def _declaration(environment: Environment, subject: t.Con) -> DataType | None:
    """A tuple is derived for as if it had been declared."""
    if size := t.tuple_size(subject.name):
        items = tuple(t.Var(f"a{index}", t.STAR) for index in range(size))
        return DataType(subject.name, items, (Constructor(subject.name, items, None),))
    return environment.data_type(subject.name)


def _saturated(data: DataType, subject: t.Con) -> t.Con:
    dropped = [
        t.Var(f"{each.name}$", each.kind) for each in data.parameters[len(subject.arguments) :]
    ]
    return t.Con(data.name, (*subject.arguments, *dropped))


def _representation(data: DataType, subject: t.Con) -> t.Type | None:
    """What a newtype wraps, without the parameters that `subject` lacks."""
    if not data.is_newtype:
        return None
    whole = _saturated(data, subject)
    dropped = whole.arguments[len(subject.arguments) :]
    wrapped = field_types(data, data.constructors[0], whole)[0]
    for parameter in reversed(dropped):
        if type(wrapped) is t.App and wrapped.argument == parameter:
            wrapped = wrapped.function
        elif type(wrapped) is t.Con and wrapped.arguments[-1:] == (parameter,):
            wrapped = t.Con(wrapped.name, wrapped.arguments[:-1])
        else:
            return None
    return None if any(leaf in dropped for leaf in leaves([wrapped])) else wrapped


def _borrow_methods(checker: Checker, pending: PendingInstance, lender: t.Type) -> list[t.Type]:
    """Use the instance of a type that has the same representation."""
    class_, instance = pending.class_, pending.instance
    needed = t.Con(class_.name, (*instance.arguments[:-1], lender))
    origin = Origin(pending.span, f"the derived `{class_.name.text}`")

    def make_method(method: Method, head: t.Con, scope: Scope) -> core.Expression:
        lent = t.Con(head.name, (*head.arguments[:-1], t.substitute(lender, scope.type_variables)))
        value = core.Select(lent, f"m_{method.name}", checker.want(lent, origin, scope))
        source = t.substitute(method.type, bindings_of(class_.parameters, lent.arguments))
        goal = t.substitute(method.type, bindings_of(class_.parameters, head.arguments))
        converted = Coercion(checker, origin, scope).convert(value, source, goal)
        if converted is None:
            note = f"the method `{method.name}` cannot be converted to `{show(goal)}`"
            checker.error(pending.span, f"`{class_.name.text}` cannot be derived here", note)
        return converted or BROKEN

    pending.make_method = make_method
    return [needed]


def _stock_needs(class_: Class, data: DataType, subject: t.Con) -> Iterator[t.Type]:
    whole = _saturated(data, subject)
    fields = [each for made in data.constructors for each in field_types(data, made, whole)]
    if whole == subject:
        yield from (t.Con(class_.name, (each,)) for each in fields)
        return
    # A class such as Functor is needed of whatever holds the last parameter.
    last = whole.arguments[-1]
    while fields:
        field = fields.pop(0)
        if last not in list(leaves([field])):
            continue
        if type(field) is t.App:
            yield t.Con(class_.name, (field.function,))
            fields.append(field.argument)
        elif type(field) is t.Con:
            if not split_function(field) and not t.tuple_size(field.name):
                yield t.Con(class_.name, (t.Con(field.name, field.arguments[:-1]),))
            fields += field.arguments


def _infer_contexts(environment: Environment, derivations: list[_Derivation]) -> None:
    """Derived instances may need each other, so their contexts grow until none changes."""
    polymorphic = [each for each in derivations if each.pending.instance.variables]
    for _ in range(_MOST_ROUNDS):
        changed = False
        for derivation in polymorphic:
            instance, class_ = derivation.pending.instance, derivation.pending.class_
            values = bindings_of(class_.parameters, instance.arguments)
            needs = [*derivation.needs, *(t.substitute(s, values) for s in class_.superclasses)]
            context = dict.fromkeys(instance.context)
            for need in needs:
                context.update(dict.fromkeys(_simplify(environment, need, _MOST_ROUNDS)))
            changed = changed or len(context) != len(instance.context)
            instance.context = tuple(context)
        if not changed:
            return


def _simplify(environment: Environment, constraint: t.Type, fuel: int) -> Iterator[t.Type]:
    """What instances reduce a constraint to. One that is plainly false is left to the solver."""
    if type(constraint) is not t.Con or not fuel or not any(leaves([constraint])):
        return
    arguments = constraint.arguments
    if constraint.name == t.CONSTRAINTS:
        parts = arguments
    elif winner := Choice(environment.instances(constraint.name, arguments), arguments).winner():
        parts = tuple(t.substitute(each, winner[1]) for each in winner[0].context)
    else:
        if any(isinstance(each, t.Var | t.App) for each in arguments):
            yield constraint
        return
    for part in parts:
        yield from _simplify(environment, part, fuel - 1)
