"""The builtin functions. Each takes the run, and then its Daml arguments."""
