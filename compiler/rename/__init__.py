"""Resolves every name to its definition, and every chain of operators to a tree."""
