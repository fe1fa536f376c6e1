"""Data types, synonyms and classes. The kinds of a module's types are inferred together."""

from collections.abc import Sequence

from privity.compiler.diagnostics import Span
from privity.compiler.inference.checker import Checker, Scope, target
from privity.compiler.inference.dependencies import components, mentioned_names
from privity.compiler.inference.fields import DICTIONARY_LABEL
from privity.compiler.inference.kinds import (
    settle_kind,
    settle_kinds,
    settle_variables,
    unknown_kind,
)
from privity.compiler.inference.type_reader import TypeReader
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import types as t
from privity.compiler.typed.interface import Class, Constructor, DataType, Method, Synonym


def declare_types(checker: Checker, declarations: Sequence[tree.Declaration]) -> None:
    """Add the module's types and classes to its interface."""
    scope = checker.begin_definition()
    environment = checker.environment
    opened: list[tuple[tree.DataDeclaration | tree.ClassDeclaration, TypeReader, _Parameters]] = []
    for declaration in declarations:
        if isinstance(declaration, tree.DataDeclaration | tree.ClassDeclaration):
            reader = TypeReader(checker, scope)
            parameters = reader.bind(declaration.parameters)
            result = t.STAR if type(declaration) is tree.DataDeclaration else t.CONSTRAINT_KIND
            kind = t.function_type([each.kind for each in parameters], result)
            environment.kinds[target(declaration.name)] = kind
            opened.append((declaration, reader, parameters))
    synonyms = [each for each in declarations if isinstance(each, tree.TypeSynonym)]
    for synonym in _in_order(checker, synonyms):
        _declare_synonym(checker, synonym, scope)
    for declaration, reader, parameters in opened:
        if isinstance(declaration, tree.DataDeclaration):
            _declare_data(checker, declaration, reader, parameters)
        else:
            _declare_class(checker, declaration, reader, parameters)
    _refuse_superclass_cycles(checker, declarations)
    _settle(checker)


_Parameters = tuple[t.Var, ...]


def _in_order(checker: Checker, synonyms: list[tree.TypeSynonym]) -> list[tree.TypeSynonym]:
    by_name = {target(each.name): each for each in synonyms}
    uses = {
        each: [by_name[name] for name in mentioned_names(each.body) if name in by_name]
        for each in synonyms
    }
    ordered: list[tree.TypeSynonym] = []
    for group in components(synonyms, uses.__getitem__):
        if len(group) > 1 or group[0] in uses[group[0]]:
            message = f"the type synonym `{group[0].name}` is defined in terms of itself"
            checker.error(group[0].span, message, hint="a recursive type is declared with `data`")
            checker.environment.kinds.update({target(each.name): unknown_kind() for each in group})
        else:
            ordered += group
    return ordered


def _declare_synonym(checker: Checker, declaration: tree.TypeSynonym, scope: Scope) -> None:
    name = target(declaration.name)
    reader = TypeReader(checker, scope)
    parameters = reader.bind(declaration.parameters)
    reader.binder_suffix = f"${name.text}"
    kind = unknown_kind()
    expansion = reader.read(declaration.body, kind)
    checker.environment.own.synonyms[name.text] = Synonym(name, parameters, expansion, kind)


def _declare_data(
    checker: Checker, declaration: tree.DataDeclaration, reader: TypeReader, parameters: _Parameters
) -> None:
    constructors = []
    field_types: dict[str, t.Type] = {}
    for written in declaration.constructors:
        if written.context and written.fields is None:
            checker.error(written.span, "a constructor with constraints must name its fields")
        elif written.existentials:
            message = "a constructor cannot have type variables of its own"
            checker.error(written.span, message, "Daml-LF has no existential types")
        reader.bind(written.existentials)
        fields = [*reader.read_context(written.context)]
        hidden = [f"{DICTIONARY_LABEL}{index}" for index in range(len(fields))]
        fields += [reader.read(each, t.STAR) for each in written.arguments]
        for field in written.fields or ():
            fields.append(reader.read(field.type, t.STAR))
            first = field_types.setdefault(field.label, fields[-1])
            checker.expect(fields[-1], first, field.span, f"the field `{field.label}`")
        labels = (
            None if written.fields is None else (*hidden, *(each.label for each in written.fields))
        )
        constructors.append(Constructor(target(written.name), tuple(fields), labels))
    if declaration.is_newtype and [len(each.fields) for each in constructors] != [1]:
        checker.error(declaration.span, "a newtype has exactly one constructor, with one field")
    name = target(declaration.name)
    data = DataType(name, parameters, tuple(constructors), declaration.is_newtype)
    checker.environment.own.data_types[name.text] = data


def _declare_class(
    checker: Checker,
    declaration: tree.ClassDeclaration,
    reader: TypeReader,
    parameters: _Parameters,
) -> None:
    own, name = checker.environment.own, target(declaration.name)
    superclasses = reader.read_context(declaration.context)
    with_defaults = {target(each.name).text for each in declaration.defaults}
    methods: list[Method] = []
    for signature in sorted(declaration.signatures, key=lambda each: each.is_default):
        text = target(signature.name).text
        type_ = reader.read_signature(signature.type)
        default = name._replace(text=f"$dm{text}") if text in with_defaults else None
        if default:
            own.values[default.text] = t.Forall(parameters, (t.Con(name, parameters),), type_)
        if not signature.is_default:
            methods.append(Method(text, type_, default))
    dependencies = tuple(
        (
            _positions(checker, each.span, each.determining, parameters),
            _positions(checker, each.span, each.determined, parameters),
        )
        for each in declaration.dependencies
    )
    minimal = None if declaration.minimal is None else tuple(map(tuple, declaration.minimal))
    class_ = Class(name, parameters, superclasses, tuple(methods), dependencies, minimal)
    own.classes[name.text] = class_


def _positions(
    checker: Checker, span: Span, names: list[str], parameters: _Parameters
) -> tuple[int, ...]:
    known = [each.name for each in parameters]
    for name in names:
        if name not in known:
            checker.error(span, f"`{name}` is not a parameter of this class")
    return tuple(known.index(name) for name in names if name in known)


def _refuse_superclass_cycles(checker: Checker, declarations: Sequence[tree.Declaration]) -> None:
    classes = [each for each in declarations if isinstance(each, tree.ClassDeclaration)]
    spans = {target(each.name): each.span for each in classes}

    def above(name: Name) -> list[Name]:
        pending = list(checker.environment.own.classes[name.text].superclasses)
        found = []
        while pending:
            match t.expand(pending.pop()):
                case t.Con(t.CONSTRAINTS, parts):
                    pending += parts
                case t.Con(superclass) if superclass in spans:
                    found.append(superclass)
        return found

    for group in components(spans, above):
        if len(group) > 1 or group[0] in above(group[0]):
            checker.error(spans[group[0]], f"the class `{group[0].text}` is its own superclass")


def _settle(checker: Checker) -> None:
    own = checker.environment.own
    for synonym in own.synonyms.values():
        synonym.parameters = settle_variables(synonym.parameters)
        synonym.expansion = settle_kinds(synonym.expansion)
        synonym.kind = settle_kind(synonym.kind)
    for data in own.data_types.values():
        data.parameters = settle_variables(data.parameters)
        for constructor in data.constructors:
            constructor.fields = tuple(map(_settled, constructor.fields))
    for class_ in own.classes.values():
        class_.parameters = settle_variables(class_.parameters)
        class_.superclasses = tuple(map(_settled, class_.superclasses))
        for method in class_.methods:
            method.type = _settled(method.type)
    own.values.update({text: _settled(type_) for text, type_ in own.values.items()})
    checker.environment.kinds.clear()


def _settled(type_: t.Type) -> t.Type:
    return settle_kinds(t.expand(type_))
