"""Uploading, reading and choosing packages."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated as A

from privity.participant.api.schema.fields import (
    JSON_ONLY,
    PACKAGE_ID,
    PARTY,
    SYNCHRONIZER_ID,
    Message,
)
from privity.participant.api.schema.identities import Admin


class _Interactive(Message):
    package = "com.daml.ledger.api.v2.interactive"


class ListPackagesRequest(Message):
    pass


class ListPackagesResponse(Message):
    package_ids: A[Sequence[str], 1]


class GetPackageRequest(Message):
    package_id: A[str, 1, PACKAGE_ID]


class HashFunction(IntEnum):
    HASH_FUNCTION_SHA256 = 0


class GetPackageResponse(Message):
    hash_function: A[HashFunction, 1]
    archive_payload: A[bytes, 2]
    hash: A[str, 3]


class GetPackageStatusRequest(Message):
    package_id: A[str, 1, PACKAGE_ID]


class PackageStatus(IntEnum):
    PACKAGE_STATUS_UNSPECIFIED = 0
    PACKAGE_STATUS_REGISTERED = 1


class GetPackageStatusResponse(Message):
    package_status: A[PackageStatus, 1]


class ListKnownPackagesRequest(Admin):
    pass


class PackageDetails(Admin):
    package_id: A[str, 1]
    package_size: A[int, 2, "uint64"]
    known_since: A[int, 3, "timestamp"]
    name: A[str, 4]
    version: A[str, 5]


class ListKnownPackagesResponse(Admin):
    package_details: A[Sequence[PackageDetails], 1]


class UploadDarFileRequest(Admin):
    class VettingChange(IntEnum):
        VETTING_CHANGE_UNSPECIFIED = 0
        VETTING_CHANGE_VET_ALL_PACKAGES = 1
        VETTING_CHANGE_DONT_VET_ANY_PACKAGES = 2

    dar_file: A[bytes, 1] = b""
    submission_id: A[str, 2] = ""
    vetting_change: A[VettingChange, 3] = VettingChange.VETTING_CHANGE_UNSPECIFIED
    synchronizer_id: A[str, 4, SYNCHRONIZER_ID] = ""
    vet_all_packages: A[bool, JSON_ONLY] = True


class UploadDarFileResponse(Admin):
    pass


class ValidateDarFileRequest(Admin):
    dar_file: A[bytes, 1] = b""
    submission_id: A[str, 2] = ""
    synchronizer_id: A[str, 4, SYNCHRONIZER_ID] = ""


class ValidateDarFileResponse(Admin):
    pass


class PackageReference(Message):
    package_id: A[str, 1]
    package_name: A[str, 2]
    package_version: A[str, 3]


class PackageVettingRequirement(_Interactive):
    parties: A[Sequence[str], 1, PARTY]
    package_name: A[str, 2]


class GetPreferredPackagesRequest(_Interactive):
    package_vetting_requirements: A[Sequence[PackageVettingRequirement], 1]
    synchronizer_id: A[str, 2, SYNCHRONIZER_ID] = ""
    vetting_valid_at: A[int | None, 3, "timestamp"] = None


class GetPreferredPackagesResponse(_Interactive):
    package_references: A[Sequence[PackageReference], 1]
    synchronizer_id: A[str, 2]
