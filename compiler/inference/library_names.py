"""The parts of the standard library that syntax stands for, whatever a module imports."""

from privity.compiler.names import Name
from privity.compiler.typed.types import STANDARD_LIBRARY


def _name(module: str, text: str) -> Name:
    return Name(STANDARD_LIBRARY, module, text)


DOLLAR = _name("GHC.Base", "$")
OTHERWISE = _name("GHC.Base", "otherwise")
TRUE = _name("GHC.Types", "True")
SOME = _name("DA.Internal.Prelude", "Some")
NONE = _name("DA.Internal.Prelude", "None")
GET_FIELD = _name("DA.Internal.Record", "GetField")
SET_FIELD = _name("DA.Internal.Record", "SetField")
IMPLICIT_PARAMETER = _name("GHC.Classes", "IP")
PUSH_CALL_STACK = _name("GHC.Stack.Types", "pushCallStack")
CALL_STACK = _name("GHC.Stack.Types", "CallStack")
SOURCE_LOCATION = _name("GHC.Stack.Types", "SrcLoc")
SERIALIZABLE = _name("DA.Internal.Serializable", "Serializable")
TRY_CATCH = _name("DA.Internal.Exception", "_tryCatch")
FROM_ANY_EXCEPTION = _name("DA.Internal.Exception", "fromAnyException")
HAS_METHOD = _name("DA.Internal.Desugar", "HasMethod")
INTERFACE_MEMBERS = {_name("DA.Internal.Desugar", text) for text in ("mkMethod", "mkInterfaceView")}

STATEMENT_OPERATORS = {
    "fmap": _name("GHC.Base", "fmap"),
    **{
        text: _name("DA.Internal.Prelude", text)
        for text in (">>=", ">>", "<*>", "fail", "pure", "return", "guard")
    },
}
