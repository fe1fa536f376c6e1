"""The Ledger API, version 2: one service layer under a JSON and a gRPC adapter."""
