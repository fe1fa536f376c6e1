"""Commitments: each period, participants compare the active contracts that they share."""
