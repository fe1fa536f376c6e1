"""The mediator: confirmations in, verdicts out."""
