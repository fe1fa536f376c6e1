"""Daml-LF 2.1 to 2.3: its abstract syntax, and the types of its builtins."""
