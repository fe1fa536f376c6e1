"""Daml-LF: archive codec, type checker, interpreter and transaction trees."""
