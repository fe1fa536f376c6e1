"""What each operation does, whichever adapter it came through. Importing a module registers it."""

from privity.participant.api.context import SERVICES
from privity.participant.api.services import (
    commands,
    node,
    packages,
    parties,
    state,
    updates,
    users,
)

__all__ = ["SERVICES", "commands", "node", "packages", "parties", "state", "updates", "users"]
