"""Exception declarations."""

from privity.compiler.desugar import ledger
from privity.compiler.desugar.declarations import Declarations
from privity.compiler.desugar.writer import SHOW, library
from privity.compiler.syntax import tree
from privity.compiler.typed.types import TEXT


def desugar_exception(
    owner: Declarations, exception: tree.ExceptionDeclaration
) -> ledger.ExceptionType:
    owner.record(exception.name, exception.fields)
    owner.this = owner.opened("this", owner.name)
    this = tree.Variable(owner.span, tree.Identifier(owner.span, "this"))
    value = exception.message or owner.call(SHOW._replace(text="show"), this)
    message = owner.define_on_this("message", owner.type(TEXT.name), value)
    for class_name, method, definition in (
        ("HasMessage", "message", owner.reference(message)),
        ("HasThrow", "throwPure", owner.primitive("throw")),
        ("HasToAnyException", "toAnyException", owner.primitive("to_any_exception")),
        ("HasFromAnyException", "fromAnyException", owner.primitive("from_any_exception")),
    ):
        class_ = library("DA.Internal.Exception", class_name)
        owner.add_instance(class_, [owner.own_type], **{method: definition})
    return ledger.ExceptionType(exception.name.text, exception.name.span, message)
