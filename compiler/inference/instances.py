"""Instance declarations, and the default methods of classes."""

from collections.abc import Callable, Iterator, Sequence

from msgspec import Struct

from privity.compiler.diagnostics import Diagnostic, Span, did_you_mean
from privity.compiler.inference.ambiguity import refuse_ambiguity
from privity.compiler.inference.bindings import check_binding
from privity.compiler.inference.checker import Checker, Origin, Scope, target
from privity.compiler.inference.kinds import settle_kinds, settle_variables
from privity.compiler.inference.matching import APART, MATCH, Bindings, compare_all, is_instance_of
from privity.compiler.inference.polymorphism import (
    bindings_of,
    instantiate_with,
    open_type,
    specialise,
    subsume,
    unreachable,
)
from privity.compiler.inference.printing import count, show
from privity.compiler.inference.references import method_type
from privity.compiler.inference.type_reader import TypeReader, read_signature
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t
from privity.compiler.typed.interface import Class, Instance, Method, Overlap

_OVERLAPS: dict[str, Overlap] = {
    "": "none",
    "OVERLAPPING": "overlapping",
    "OVERLAPPABLE": "overlappable",
    "OVERLAPS": "overlaps",
    "INCOHERENT": "incoherent",
}
_SPELLINGS = {"[]": "List", "->": "Arrow", "()": "Unit"}

MethodMaker = Callable[[Method, t.Con, Scope], core.Expression]
"""Makes a method of the instance whose head is given."""


class PendingInstance(Struct):
    """An instance whose head is known, and whose methods are yet to be checked."""

    instance: Instance
    class_: Class
    span: Span
    methods: Sequence[tree.FunctionBinding] = ()
    signatures: Sequence[tree.Signature] = ()
    make_method: MethodMaker | None = None
    is_derived: bool = False


def declare_instance(
    checker: Checker, declaration: tree.InstanceDeclaration
) -> PendingInstance | None:
    reader = TypeReader(checker, checker.begin_definition(), binds=not declaration.binders)
    variables = reader.bind(declaration.binders)
    context = reader.read_context(declaration.context)
    class_, arguments = read_head(checker, reader, declaration.class_name, declaration.arguments)
    if class_ is None:
        return None
    if len(declaration.arguments) != len(class_.parameters):
        needed, given = count(len(class_.parameters), "argument"), len(declaration.arguments)
        message = f"the class `{class_.name.text}` takes {needed}, but is given {given}"
        checker.error(declaration.span, message)
    if checker.definition in checker.failed_definitions:
        return None
    instance = Instance(
        class_.name,
        settle_variables([*variables, *(reader.implicit or ())]),
        tuple(settle_kinds(t.expand(each)) for each in context),
        class_.name,
        tuple(settle_kinds(t.expand(each)) for each in arguments),
        _OVERLAPS[declaration.overlap],
    )
    if not register(checker, instance, class_, declaration.span):
        return None
    methods, signatures = declaration.methods, declaration.signatures
    return PendingInstance(instance, class_, declaration.span, methods, signatures)


def read_head(
    checker: Checker, reader: TypeReader, name: tree.Identifier, written: Sequence[tree.Type]
) -> tuple[Class | None, list[t.Type]]:
    """A class and its first arguments."""
    class_ = checker.environment.class_(target(name))
    if class_ is None:
        checker.error(name.span, f"`{name}` is not a class, so it cannot have an instance")
        return None, []
    pairs = zip(written, class_.parameters, strict=False)
    return class_, [
        reader.read_argument(argument, parameter.kind, class_.name) for argument, parameter in pairs
    ]


def register(checker: Checker, instance: Instance, class_: Class, span: Span) -> bool:
    """Name the instance as the official compiler would and add it, unless it clashes."""
    environment = checker.environment
    arguments = instance.arguments
    if any(type(each) is t.Forall for each in arguments):
        checker.error(span, "an instance cannot be for a polymorphic type")
        return False
    for other in environment.instances(class_.name, arguments):
        if other.name.package == environment.own.package and (
            clash := _clash(class_, instance, other)
        ):
            where = f"`{show(t.Con(class_.name, other.arguments))}` is in {other.name.module}"
            checker.error(span, clash, f"the instance {where}")
            return False
    stem = "$f" + class_.name.text + "".join(map(_spelling, arguments))
    text, number = stem, 0
    while text in checker.instance_names:
        text, number = f"{stem}{number}", number + 1
    checker.instance_names.add(text)
    instance.name = environment.own_name(text)
    environment.add_instance(instance)
    return True


def _clash(class_: Class, instance: Instance, other: Instance) -> str:
    if is_instance_of(instance, other) and is_instance_of(other, instance):
        return f"there is already an instance `{show(t.Con(class_.name, instance.arguments))}`"
    for left, right in class_.dependencies:
        mine, theirs = instance.arguments, other.arguments
        bindings: Bindings = {}
        if compare_all([theirs[i] for i in left], [mine[i] for i in left], bindings) == MATCH and (
            compare_all([theirs[i] for i in right], [mine[i] for i in right], bindings) == APART
        ):
            return f"this instance breaks a functional dependency of `{class_.name.text}`"
    return ""


def _spelling(type_: t.Type) -> str:
    match type_:
        case t.Con(name):
            size = t.tuple_size(name)
            return f"Tuple{size}" if size else _SPELLINGS.get(name.text, name.text)
        case t.Var(name):
            return name
        case t.Nat(value):
            return str(value)
    return ""


def check_instance(checker: Checker, pending: PendingInstance) -> core.Definition:
    instance, class_, span = pending.instance, pending.class_, pending.span
    type_ = t.Forall(instance.variables, instance.context, t.Con(class_.name, instance.arguments))
    abstraction, _, scope = open_type(checker, type_, checker.begin_definition(), scoped=True)
    opened = bindings_of(instance.variables, abstraction.variables)
    head = t.Con(class_.name, tuple([t.substitute(each, opened) for each in instance.arguments]))
    values = bindings_of(class_.parameters, head.arguments)
    fields: list[tuple[str, core.Expression]] = []
    for number, superclass in enumerate(class_.superclasses, 1):
        origin = Origin(span, f"the instance `{show(head)}`, as its superclass")
        fields.append(
            (f"s_{number}", checker.want(t.substitute(superclass, values), origin, scope))
        )
    written = _written_methods(checker, pending)
    itself = abstraction.passed_to(core.Global(instance.name))
    for method in class_.methods:
        expected = t.substitute(method.type, values)
        if pending.make_method:
            value = pending.make_method(method, head, scope)
        elif binding := written.get(method.name):
            value = _check_method(checker, pending, binding, expected, scope)
        elif method.default:
            value = _default(checker, method, method.default, (head, itself), span, scope)
        else:
            value = unreachable(expected, f"method {method.name}")
        fields.append((f"m_{method.name}", value))
    value = abstraction.around(core.Dictionary(head, fields))
    declared = t.quantify(type_.variables, type_.context, type_.body)
    return core.Definition(instance.name.text, declared, value, span)


def _written_methods(checker: Checker, pending: PendingInstance) -> dict[str, tree.FunctionBinding]:
    class_ = pending.class_
    names = [method.name for method in class_.methods]
    written: dict[str, tree.FunctionBinding] = {}
    for binding in pending.methods:
        text = target(binding.name).text
        if text not in names:
            message = f"`{text}` is not a method of the class `{class_.name.text}`"
            checker.error(binding.name.span, message, hint=did_you_mean(text, names))
        elif written.setdefault(text, binding) is not binding:
            checker.error(binding.span, f"the method `{text}` is defined twice")
    required = [m.name for m in class_.methods if m.default is None and m.name[0] != "_"]
    options = [required] if class_.minimal is None else class_.minimal
    lacking = [[f"`{name}`" for name in option if name not in written] for option in options]
    if lacking and all(lacking) and not pending.is_derived:
        needs = ", or ".join(" and ".join(option) for option in lacking)
        message = f"this instance of `{class_.name.text}` must define {needs}"
        # An error, but one that a warning option can lift.
        checker.warnings.append(Diagnostic(pending.span, message, flag="missing-methods"))
    return written


def _check_method(
    checker: Checker,
    pending: PendingInstance,
    binding: tree.FunctionBinding,
    type_: t.Type,
    scope: Scope,
) -> core.Expression:
    for signature in pending.signatures:
        if signature.name.text == binding.name.text:
            declared = read_signature(checker, signature.type, scope)
            value = check_binding(checker, binding, declared, scope, signature)
            origin = Origin(signature.span, "this signature")
            return subsume(checker, value, declared, type_, origin, scope, "this method")
    first = len(checker.wanted)
    value = check_binding(checker, binding, type_, scope)
    if pending.is_derived:
        for wanted in checker.wanted[first:]:
            wanted.origin = Origin(pending.span, f"the derived `{pending.class_.name.text}`")
    return value


def _default(
    checker: Checker,
    method: Method,
    default: Name,
    dictionary: tuple[t.Con, core.Expression],
    span: Span,
    scope: Scope,
) -> core.Expression:
    head, itself = dictionary
    declared = checker.environment.value(default)
    class_ = checker.environment.class_(head.name)
    if type(declared) is not t.Forall or class_ is None:
        raise ValueError(f"{default.text} does not have the type of a default method")
    if declared.body == method.type and len(declared.context) == 1:
        return specialise(core.Global(default), head.arguments, [itself])
    origin, what = Origin(span, f"the default `{method.name}`"), f"the default `{method.name}`"
    expected = t.substitute(method.type, bindings_of(class_.parameters, head.arguments))
    if type(expected) is not t.Forall:
        expected = t.Forall((), (), expected)
    abstraction, body, inner = open_type(checker, expected, scope)
    typed = instantiate_with(checker, core.Global(default), declared, head.arguments, origin, inner)
    return abstraction.around(subsume(checker, *typed, body, origin, inner, what))


def check_class(checker: Checker, declaration: tree.ClassDeclaration) -> Iterator[core.Definition]:
    """The class's default methods."""
    class_ = checker.environment.own.classes[target(declaration.name).text]
    declared = [each for each in declaration.signatures if not each.is_default]
    for method, written in zip(class_.methods, declared, strict=True):
        refuse_ambiguity(checker, method_type(class_, method), written.span)
    for binding in declaration.defaults:
        text, outer = target(binding.name).text, checker.begin_definition()
        type_ = checker.environment.own.values.get(f"$dm{text}")
        if type(type_) is not t.Forall:
            checker.error(binding.span, f"`{text}` is not a method of `{declaration.name}`")
            continue
        signatures = [each for each in declaration.signatures if each.name.text == text]
        signature = max(signatures, key=lambda each: each.is_default)
        abstraction, body, scope = open_type(checker, type_, outer, scoped=True)
        value = abstraction.around(check_binding(checker, binding, body, scope, signature))
        yield core.Definition(f"$dm{text}", type_, value, binding.span)
