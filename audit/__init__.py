"""Confidentiality audits and disclosure proofs."""

from privity.audit.folders import audit_folder
from privity.audit.report import AuditFailed, Finding, Report

__all__ = ["AuditFailed", "Finding", "Report", "audit_folder"]
