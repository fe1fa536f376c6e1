"""A script's ledger that is one or more running participants, reached by their Ledger API."""
