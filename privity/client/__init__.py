"""A client for any server of the Ledger API v2, over JSON or gRPC."""

from privity.client.asynchronous import AsyncClient
from privity.client.blocking import Client
from privity.client.commands import Create, CreateAndExercise, Exercise, ExerciseByKey
from privity.client.model import Archived, Contract, Exercised, PartyDetails, Transaction
from privity.client.values import Some, Variant
from privity.errors import LedgerError

__all__ = [
    "Archived",
    "AsyncClient",
    "Client",
    "Contract",
    "Create",
    "CreateAndExercise",
    "Exercise",
    "ExerciseByKey",
    "Exercised",
    "LedgerError",
    "PartyDetails",
    "Some",
    "Transaction",
    "Variant",
]
