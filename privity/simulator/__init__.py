"""Runs the production cores and stores on a virtual clock and network, under faults."""
