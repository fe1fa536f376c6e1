"""Whether a package is well formed and well typed, and whether it may upgrade another."""
