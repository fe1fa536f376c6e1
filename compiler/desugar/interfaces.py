"""Interfaces, and the instances that templates give of them."""

from privity.compiler.desugar import ledger
from privity.compiler.desugar.choices import desugar_choices
from privity.compiler.desugar.declarations import Declarations
from privity.compiler.desugar.writer import EQ, Writer, library
from privity.compiler.syntax import tree

HAS_METHOD = library("DA.Internal.Desugar", "HasMethod")
MAKE_METHOD = library("DA.Internal.Desugar", "mkMethod")
MAKE_VIEW = library("DA.Internal.Desugar", "mkInterfaceView")
_INTERFACE = "DA.Internal.Interface"
_HAS_FROM_ANY_VIEW = library("DA.Internal.Interface.AnyView", "HasFromAnyView")


def desugar_interface(owner: Declarations, interface: tree.Interface) -> ledger.Interface:
    own, primitive = owner.own_type, owner.primitive
    owner.output.append(tree.DataDeclaration(interface.name.span, interface.name, [], []))
    owner.add_contract_instances()
    owner.add_template_instance("HasSignatory", signatory=primitive("interface_signatories"))
    owner.add_template_instance("HasObserver", observer=primitive("interface_observers"))
    owner.add_instance(EQ, [own], **{"==": primitive("EQUAL")})
    owner.add_instance(
        library(_INTERFACE, "HasInterfaceTypeRep"),
        [own],
        _interfaceTypeRep=primitive("interface_type_rep"),
    )
    _add_conversions(owner, own)
    for instance in interface.instances:
        owner.error(
            instance.span,
            "an `interface instance` cannot stand in an interface",
            hint="move it into the template that implements the interface",
        )
    for choice in interface.choices:
        if choice.consuming in ("preconsuming", "postconsuming"):
            owner.error(
                choice.name.span, f"the choice of an interface cannot be {choice.consuming}"
            )
    return ledger.Interface(
        interface.name.text,
        interface.name.span,
        _view_type(owner, interface),
        [_method(owner, signature) for signature in interface.methods],
        [_requirement(owner, required) for required in interface.requires],
        desugar_choices(owner, interface.choices),
    )


def _add_conversions(owner: Declarations, interface: tree.Type) -> None:
    """Let values of the owner's type be converted to and from `interface`."""
    at, types = Writer(interface.span), [owner.own_type, interface]
    owner.output += [
        at.instance(
            library(_INTERFACE, "HasToInterface"), types, _toInterface=at.primitive("to_interface")
        ),
        at.instance(
            library(_INTERFACE, "HasFromInterface"),
            types,
            fromInterface=at.primitive("from_interface"),
            unsafeFromInterface=at.primitive("unsafe_from_interface"),
        ),
    ]


def _conversion(owner: Declarations, interface: tree.Identifier) -> str:
    """Add the conversions to `interface`; the type of the value returned says which one it is."""
    type_ = tree.TypeConstructor(interface.span, interface)
    _add_conversions(owner, type_)
    return owner.define(
        f"to${interface}",
        owner.function_type(owner.own_type, type_),
        [],
        Writer(interface.span).primitive("to_interface"),
    )


def _requirement(owner: Declarations, required: tree.Identifier) -> str:
    if str(required) == owner.name.text:
        owner.error(required.span, f"the interface `{required}` cannot require itself")
    return _conversion(owner, required)


def _view_type(owner: Declarations, interface: tree.Interface) -> str:
    if interface.view is None:
        owner.error(
            interface.name.span,
            f"the interface `{interface.name}` has no `viewtype`",
            hint="declare a record for its view, and name it in a `viewtype` line",
        )
        return ""
    types, at = [owner.own_type, interface.view], Writer(interface.view.span)
    owner.add_instance(library(_INTERFACE, "HasInterfaceView"), types, _view=at.primitive("view"))
    owner.add_instance(_HAS_FROM_ANY_VIEW, types, _fromAnyView=at.primitive("proxy_from_any"))
    return owner.define("view", owner.function_type(*types), [], at.primitive("view"))


def _method(owner: Declarations, signature: tree.Signature) -> str:
    name, at = signature.name, Writer(signature.span)
    if name.text == "view":
        owner.error(name.span, "a method cannot be named `view`", hint="did you mean `viewtype`?")
    label = tree.TypeLiteral(name.span, name.text)
    call = at.clause([], at.primitive(f"call_method:{name.text}"))
    # A method cannot be polymorphic, so an empty `forall` leaves any type variable unbound.
    closed = tree.ForallType(signature.span, [], at.function_type(owner.own_type, signature.type))
    owner.output += [
        at.instance(HAS_METHOD, [owner.own_type, label, signature.type]),
        tree.Signature(signature.span, name, closed),
        tree.FunctionBinding(signature.span, name, [call]),
    ]
    return name.text


def desugar_interface_instances(
    owner: Declarations, instances: list[tree.InterfaceInstance]
) -> list[ledger.InterfaceInstance]:
    expanded: dict[str, ledger.InterfaceInstance] = {}
    for instance in instances:
        interface = str(instance.interface)
        if instance.template.text != owner.name.text:
            owner.error(
                instance.template.span,
                f"this instance is for `{instance.template}`, "
                f"but stands in the template `{owner.name.text}`",
            )
        elif interface in expanded:
            owner.error(instance.span, f"`{owner.name.text}` already implements `{interface}`")
        else:
            expanded[interface] = _desugar_instance(owner, instance)
    return list(expanded.values())


def _desugar_instance(
    owner: Declarations, instance: tree.InterfaceInstance
) -> ledger.InterfaceInstance:
    interface = tree.TypeConstructor(instance.interface.span, instance.interface)
    methods: dict[str, str] = {}
    for binding in instance.methods:
        name, at = binding.name.text, Writer(binding.name.span)
        if name in methods:
            first = next(each for each in instance.methods if each.name.text == name)
            message = f"`{name}` is defined here, and again on line {binding.span.line}"
            owner.error(first.span, message, hint="put the equations of a method together")
            continue
        # The library's identity functions tie the code to the type that the interface declares.
        if name == "view":
            expecting = at.instantiate(MAKE_VIEW, interface)
        else:
            expecting = at.instantiate(MAKE_METHOD, interface, tree.TypeLiteral(at.span, name))
        value = at.apply(expecting, _as_expression(binding))
        methods[name] = owner.define_on_this(f"method${instance.interface}${name}", None, value)
    view = methods.pop("view", "")
    if not view:
        owner.error(instance.span, f"this instance of `{instance.interface}` defines no `view`")
    conversion = _conversion(owner, instance.interface)
    return ledger.InterfaceInstance(instance.span, conversion, view, methods)


def _as_expression(binding: tree.FunctionBinding) -> tree.Expression:
    """The value of the equations. Their own name is not bound in them: it means the method."""
    first = binding.clauses[0]
    if len(binding.clauses) == 1 and len(first.bodies) == 1 and not first.bodies[0].guards:
        value = first.bodies[0].value
        if first.where:
            # Not a `let`, whose bindings would see only those before them.
            clause = tree.Clause(
                first.span, [tree.WildcardPattern(first.span)], first.bodies, first.where
            )
            value = tree.Case(first.span, tree.Tuple(first.span, []), [clause])
        return tree.Lambda(binding.span, first.patterns, value) if first.patterns else value
    name = tree.Identifier(binding.name.span, f"${binding.name.text}")
    local = tree.FunctionBinding(binding.span, name, binding.clauses)
    return tree.Let(binding.span, [local], tree.Variable(name.span, name))
