"""Rewrites templates, interfaces, exceptions and `deriving` to ordinary declarations."""
