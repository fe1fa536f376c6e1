"""Confidentiality audits and disclosure proofs."""
