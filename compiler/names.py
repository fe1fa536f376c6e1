"""The identity of a definition, once every scope has been resolved."""

from typing import NamedTuple


class Name(NamedTuple):
    """A definition and where it was made.

    `package` is a key that tells the packages of one build apart. A local variable has neither
    package nor module. Types and values are separate namespaces, so a name may denote one of each.
    """

    package: str
    module: str
    text: str


UNRESOLVED = Name("", "", "")
"""Stands for a name that is not in scope, which the renamer has reported."""
