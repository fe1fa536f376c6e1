"""Daml source to Daml-LF, and the standard library."""
