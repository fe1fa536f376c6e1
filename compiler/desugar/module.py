"""Replaces a module's templates, interfaces and exceptions, before it is renamed."""

from collections.abc import Iterator

from msgspec.structs import replace

from privity.compiler.desugar.declarations import Declarations
from privity.compiler.desugar.exceptions import desugar_exception
from privity.compiler.desugar.interfaces import desugar_interface
from privity.compiler.desugar.ledger import LedgerDeclarations
from privity.compiler.desugar.templates import desugar_template
from privity.compiler.diagnostics import Diagnostic, Span
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.syntax.types import type_spine


def desugar_module(
    module: tree.Module, package: str, diagnostics: list[Diagnostic]
) -> tuple[tree.Module, LedgerDeclarations]:
    """The module in plain declarations, and what lowering needs to put the others together."""
    ledger = LedgerDeclarations()
    declarations: list[tree.Declaration] = []
    for declaration in module.declarations:
        if not isinstance(declaration, tree.Template | tree.Interface | tree.ExceptionDeclaration):
            declarations.append(declaration)
            continue
        name = Name(package, module.name, declaration.name.text)
        owner = Declarations(name, declaration.name.span, diagnostics)
        if isinstance(declaration, tree.Template):
            ledger.templates.append(desugar_template(owner, declaration))
        elif isinstance(declaration, tree.Interface):
            ledger.interfaces.append(desugar_interface(owner, declaration))
        else:
            ledger.exceptions.append(desugar_exception(owner, declaration))
        declarations += owner.output
    ledger.spans = {
        each.name.text: each.name.span
        for each in declarations
        if isinstance(each, tree.DataDeclaration | tree.TypeSynonym | tree.ClassDeclaration)
    }
    if "DamlExplicitSerializable" in module.extensions:
        written = {id(each) for each in module.declarations}
        generated = (each for each in declarations if id(each) not in written)
        records = {
            each.name.text: None for each in generated if isinstance(each, tree.DataDeclaration)
        }
        ledger.serializable = {**records, **dict(_serializable_claims(module))}
    return replace(module, declarations=declarations), ledger


def _serializable_claims(module: tree.Module) -> Iterator[tuple[str, Span]]:
    for declaration in module.declarations:
        if isinstance(declaration, tree.StandaloneDeriving):
            declaration = declaration.instance
        if isinstance(declaration, tree.DataDeclaration):
            for clause in declaration.deriving:
                if _head_name(clause.head) == "Serializable":
                    yield declaration.name.text, clause.span
        elif (
            isinstance(declaration, tree.InstanceDeclaration)
            and declaration.class_name.text == "Serializable"
        ):
            yield from ((_head_name(each), declaration.span) for each in declaration.arguments)


def _head_name(type_: tree.Type) -> str:
    head = type_spine(type_)[0]
    return head.name.text if isinstance(head, tree.TypeConstructor) else ""
