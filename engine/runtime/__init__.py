"""Runs Daml-LF: normal form, the CEK machine, the fast path, and what those two share."""
