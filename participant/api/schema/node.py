"""What a node tells of itself: its version, its time and its health."""

from enum import IntEnum
from typing import Annotated as A

from privity.participant.api.schema.fields import Message
from privity.participant.api.schema.google import Duration


class _Testing(Message):
    package = "com.daml.ledger.api.v2.testing"


class _Health(Message):
    package = "grpc.health.v1"


class ExperimentalStaticTime(Message):
    supported: A[bool, 1]


class ExperimentalCommandInspectionService(Message):
    supported: A[bool, 1]


class ExperimentalFeatures(Message):
    static_time: A[ExperimentalStaticTime, 1]
    command_inspection_service: A[ExperimentalCommandInspectionService, 2]


class UserManagementFeature(Message):
    supported: A[bool, 1]
    max_rights_per_user: A[int, 2, "int32"]
    max_users_page_size: A[int, 3, "int32"]


class PartyManagementFeature(Message):
    max_parties_page_size: A[int, 1, "int32"]


class OffsetCheckpointFeature(Message):
    max_offset_checkpoint_emission_delay: A[Duration, 1]


class PackageFeature(Message):
    max_vetted_packages_page_size: A[int, 1, "int32"]


class FeaturesDescriptor(Message):
    experimental: A[ExperimentalFeatures, 1]
    user_management: A[UserManagementFeature, 2]
    party_management: A[PartyManagementFeature, 3]
    offset_checkpoint: A[OffsetCheckpointFeature, 4]
    package_feature: A[PackageFeature, 5]


class GetLedgerApiVersionRequest(Message):
    pass


class GetLedgerApiVersionResponse(Message):
    version: A[str, 1]
    features: A[FeaturesDescriptor, 2]


class GetTimeRequest(_Testing):
    pass


class GetTimeResponse(_Testing):
    current_time: A[int, 1, "timestamp"]


class SetTimeRequest(_Testing):
    current_time: A[int, 1, "timestamp"]
    new_time: A[int, 2, "timestamp"]


class HealthCheckRequest(_Health):
    service: A[str, 1] = ""


class HealthCheckResponse(_Health):
    class ServingStatus(IntEnum):
        UNKNOWN = 0
        SERVING = 1
        NOT_SERVING = 2
        SERVICE_UNKNOWN = 3

    status: A[ServingStatus, 1]
