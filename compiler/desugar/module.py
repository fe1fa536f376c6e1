"""Replaces a module's templates, interfaces and exceptions, before it is renamed."""

from msgspec.structs import replace

from privity.compiler.desugar.declarations import Declarations
from privity.compiler.desugar.exceptions import desugar_exception
from privity.compiler.desugar.interfaces import desugar_interface
from privity.compiler.desugar.ledger import LedgerDeclarations
from privity.compiler.desugar.templates import desugar_template
from privity.compiler.diagnostics import Diagnostic
from privity.compiler.names import Name
from privity.compiler.syntax import tree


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
    return replace(module, declarations=declarations), ledger
