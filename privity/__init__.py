"""Privity: a Daml ledger in Python."""

__version__ = "0.1.0"
