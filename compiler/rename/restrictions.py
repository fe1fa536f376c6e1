"""What the grammar allows and Daml does not, mostly because Daml-LF could not represent it."""

from collections.abc import Iterator

from privity.compiler.diagnostics import Diagnostic, did_you_mean
from privity.compiler.syntax import tree
from privity.engine.lf.stable import STABLE_PACKAGE_IDS

# Most are always on, or only lift a restriction that this compiler does not make.
_EXTENSIONS = """
    AllowAmbiguousTypes ApplicativeDo BangPatterns BinaryLiterals BlockArguments CPP
    ConstrainedClassMethods ConstraintKinds DamlExplicitSerializable DamlSyntax DataKinds
    DefaultSignatures DeriveAnyClass DeriveFoldable DeriveFunctor DeriveTraversable
    DerivingStrategies DerivingVia DisambiguateRecordFields DuplicateRecordFields EmptyCase
    EmptyDataDecls EmptyDataDeriving ExistentialQuantification ExplicitForAll ExplicitNamespaces
    FlexibleContexts FlexibleInstances FunctionalDependencies GeneralisedNewtypeDeriving
    GeneralizedNewtypeDeriving ImplicitParams ImplicitPrelude ImportQualifiedPost InstanceSigs
    KindSignatures LambdaCase MonadComprehensions MonoLocalBinds MonomorphismRestriction
    MultiParamTypeClasses MultiWayIf NamedFieldPuns NamedWildCards NumericUnderscores
    OverloadedLists OverloadedRecordUpdate OverloadedStrings PackageImports PartialTypeSignatures
    PatternGuards PatternSynonyms PostfixOperators Rank2Types RankNTypes RebindableSyntax RecordPuns
    RecordWildCards ScopedTypeVariables StandaloneDeriving Strict StrictData TupleSections
    TypeApplications TypeOperators TypeSynonymInstances UndecidableInstances
    UndecidableSuperClasses UnicodeSyntax ViewPatterns
"""


def check_extensions(module: tree.Module) -> Iterator[Diagnostic]:
    known = _EXTENSIONS.split()
    for name in sorted(module.extensions):
        if name.removeprefix("No") not in known:
            message, hint = f"the extension {name} has no effect", did_you_mean(name, known)
            yield Diagnostic(module.span, message, (), hint, "warning", "unknown-extensions")


def check_data_types(module: tree.Module) -> Iterator[Diagnostic]:
    for declaration in module.declarations:
        if isinstance(declaration, tree.DataDeclaration):
            yield from _check_shape(declaration)
            for constructor in declaration.constructors:
                yield from _check_constructor(constructor)


def _check_shape(data: tree.DataDeclaration) -> Iterator[Diagnostic]:
    only = data.constructors[0] if len(data.constructors) == 1 else None
    if data.is_newtype and (only is None or len(only.fields or only.arguments) != 1):
        yield Diagnostic(data.span, "a newtype has exactly one constructor with one field")
    if only is None:
        return
    if (data.is_newtype or only.fields is not None) and only.name.text != data.name.text:
        noun = "newtype" if data.is_newtype else "record"
        message = f"the constructor of the {noun} `{data.name}` must have the same name"
        yield Diagnostic(data.span, message, hint=f"rename `{only.name}` to `{data.name}`")
    if data.parameters and only.fields is None and not only.arguments:
        hint = f"write `{only.name} {{}}` for a record or `{only.name} ()` for a variant"
        yield Diagnostic(data.span, "an enumeration cannot have type parameters", hint=hint)


def _check_constructor(constructor: tree.DataConstructor) -> Iterator[Diagnostic]:
    name, span = constructor.name, constructor.span
    hint = f"write `{name} with first : Int; second : Text`"
    if len(constructor.arguments) > 1:
        yield Diagnostic(span, "a constructor with several fields must name them", hint=hint)
    elif constructor.context and constructor.fields is None:
        yield Diagnostic(span, "a constructor with constraints must name its fields", hint=hint)
    first: dict[str, tree.Field] = {}
    for field in constructor.fields or ():
        if first.setdefault(field.label, field) is not field:
            note = f"the first is on line {first[field.label].span.line}"
            yield Diagnostic(field.span, f"`{name}` has two fields named `{field.label}`", (note,))


def check_imports(module: tree.Module) -> Iterator[Diagnostic]:
    for each in module.imports:
        is_internal = (
            each.module.startswith(("DA.Internal.", "GHC.")) or each.module == "Data.String"
        )
        if is_internal and each.module not in STABLE_PACKAGE_IDS:
            hint = "import what you need from Prelude or another documented module"
            yield Diagnostic(each.span, f"`{each.module}` is internal to the library", hint=hint)
