"""Rebuilds module interfaces from Daml-LF alone, for `data-dependencies`."""
