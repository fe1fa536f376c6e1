"""The surface syntax of Daml. Every node's first field is its span.

The parser builds the tree. Templates, interfaces and exceptions are then rewritten to ordinary
declarations, and the renamer resolves what is left. Nodes marked "parsed only" never get past it.
Parentheses leave no node, except around a chain of operators that has yet to be resolved.
"""

from privity.compiler.syntax.tree.declarations import *  # noqa: F403
from privity.compiler.syntax.tree.terms import *  # noqa: F403
from privity.compiler.syntax.tree.types import *  # noqa: F403
