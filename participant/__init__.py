"""The participant: submission, validation, the contract store and the Ledger API."""
