"""The node's version, health and static time."""

import asyncio
from typing import Final

from privity.engine.json_values import format_timestamp
from privity.engine.shapes import FieldError
from privity.participant.api.accounts import MAX_RIGHTS
from privity.participant.api.callers import Caller
from privity.participant.api.context import Context, Stream, serves, streams
from privity.participant.api.errors import Refusal, unimplemented
from privity.participant.api.paging import MAX_PAGE_SIZE
from privity.participant.api.schema import node as n
from privity.participant.api.schema import operations
from privity.participant.api.schema.google import Duration, Empty

# Clients choose their dialect by this, so it is the version of the API and not of Privity.
API_VERSION: Final = "3.5.0"
_WATCH_INTERVAL_SECONDS: Final = 0.5
_Health = n.HealthCheckResponse


@serves(operations.GET_VERSION)
async def get_version(
    context: Context, caller: Caller, request: n.GetLedgerApiVersionRequest
) -> n.GetLedgerApiVersionResponse:
    features = n.FeaturesDescriptor(
        n.ExperimentalFeatures(
            n.ExperimentalStaticTime(context.participant.static_time),
            n.ExperimentalCommandInspectionService(supported=False),
        ),
        n.UserManagementFeature(True, MAX_RIGHTS, MAX_PAGE_SIZE),
        n.PartyManagementFeature(MAX_PAGE_SIZE),
        n.OffsetCheckpointFeature(Duration.of(context.settings.checkpoint_interval_ms * 1000)),
        n.PackageFeature(max_vetted_packages_page_size=0),
    )
    return n.GetLedgerApiVersionResponse(API_VERSION, features)


@serves(operations.CHECK_LIFE)
async def check_life(context: Context, caller: Caller, request: Empty) -> Empty:
    return Empty()


@serves(operations.CHECK_HEALTH)
async def check_health(context: Context, caller: Caller, request: n.HealthCheckRequest) -> _Health:
    if not _is_served(request.service):
        raise Refusal("UNKNOWN_RESOURCE", "this participant has no such service")
    return _health(context, request.service)


@streams(operations.WATCH_HEALTH)
async def watch_health(
    context: Context, caller: Caller, request: n.HealthCheckRequest
) -> Stream[_Health]:
    told = None
    while True:
        if (health := _health(context, request.service)) != told:
            yield (told := health)
        await asyncio.sleep(_WATCH_INTERVAL_SECONDS)


def _health(context: Context, service: str) -> _Health:
    """A participant is serving while it has a sequencer, and has caught up with it."""
    status = _Health.ServingStatus
    if not _is_served(service):
        return _Health(status.SERVICE_UNKNOWN)
    return _Health(status.SERVING if context.participant.is_ready() else status.NOT_SERVING)


def _is_served(service: str) -> bool:
    return not service or any(
        (each.rpc or "").startswith(f"/{service}/") for each in operations.ALL
    )


@serves(operations.GET_TIME)
async def get_time(
    context: Context, caller: Caller, request: n.GetTimeRequest
) -> n.GetTimeResponse:
    return n.GetTimeResponse(_static_time_us(context))


@serves(operations.SET_TIME)
async def set_time(context: Context, caller: Caller, request: n.SetTimeRequest) -> Empty:
    now_us = _static_time_us(context)
    if request.current_time != now_us:
        raise FieldError(f"the time is {format_timestamp(now_us)}", "current_time")
    if request.new_time < now_us:
        raise FieldError("time cannot be set back", "new_time")
    context.participant.set_time(request.new_time)
    return Empty()


def _static_time_us(context: Context) -> int:
    if not context.participant.static_time:
        raise unimplemented("the time service, unless the network has static time")
    return context.participant.ledger_time_us()
