"""Runs Daml Script: in memory, on a network in this process, or against a running ledger."""
