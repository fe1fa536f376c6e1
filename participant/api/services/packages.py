"""Uploading, reading and choosing packages."""

from privity.engine.archive.envelope import Archive
from privity.engine.archive.errors import InvalidDar
from privity.engine.lf.definitions import Package
from privity.engine.packages import PackageNotFound
from privity.participant.api.callers import Caller
from privity.participant.api.context import Context, serves
from privity.participant.api.errors import Refusal
from privity.participant.api.schema import operations
from privity.participant.api.schema import packages as p
from privity.participant.api.submissions import check_synchronizer


@serves(operations.UPLOAD_DAR)
async def upload_dar(
    context: Context, caller: Caller, request: p.UploadDarFileRequest
) -> p.UploadDarFileResponse:
    check_synchronizer(context, request.synchronizer_id)
    if not request.dar_file:
        raise InvalidDar("the DAR is empty")
    unvetted = p.UploadDarFileRequest.VettingChange.VETTING_CHANGE_DONT_VET_ANY_PACKAGES
    vet = request.vet_all_packages and request.vetting_change is not unvetted
    await context.participant.upload_dar(request.dar_file, vet)
    return p.UploadDarFileResponse()


@serves(operations.VALIDATE_DAR)
async def validate_dar(
    context: Context, caller: Caller, request: p.ValidateDarFileRequest
) -> p.ValidateDarFileResponse:
    check_synchronizer(context, request.synchronizer_id)
    await context.participant.validate_dar(request.dar_file)
    return p.ValidateDarFileResponse()


@serves(operations.LIST_PACKAGES)
async def list_packages(
    context: Context, caller: Caller, request: p.ListPackagesRequest
) -> p.ListPackagesResponse:
    return p.ListPackagesResponse(context.history.package_ids())


@serves(operations.LIST_KNOWN_PACKAGES)
async def list_known_packages(
    context: Context, caller: Caller, request: p.ListKnownPackagesRequest
) -> p.ListKnownPackagesResponse:
    details = []
    for package_id, size, since_us in context.history.package_details():
        package = context.catalog.package(package_id)
        details.append(p.PackageDetails(package_id, size, since_us, package.name, package.version))
    return p.ListKnownPackagesResponse(details)


@serves(operations.GET_PACKAGE)
async def get_package(
    context: Context, caller: Caller, request: p.GetPackageRequest
) -> p.GetPackageResponse:
    package_id = request.package_id
    data = context.history.package_archive(package_id)
    if data is None:
        raise PackageNotFound(package_id)
    payload = Archive(package_id, data).payload
    return p.GetPackageResponse(p.HashFunction.HASH_FUNCTION_SHA256, payload, package_id)


@serves(operations.GET_PACKAGE_STATUS)
async def get_package_status(
    context: Context, caller: Caller, request: p.GetPackageStatusRequest
) -> p.GetPackageStatusResponse:
    if request.package_id in context.history.package_ids():
        return p.GetPackageStatusResponse(p.PackageStatus.PACKAGE_STATUS_REGISTERED)
    return p.GetPackageStatusResponse(p.PackageStatus.PACKAGE_STATUS_UNSPECIFIED)


@serves(operations.GET_PREFERRED_PACKAGES)
async def get_preferred_packages(
    context: Context, caller: Caller, request: p.GetPreferredPackagesRequest
) -> p.GetPreferredPackagesResponse:
    check_synchronizer(context, request.synchronizer_id)
    requirements = request.package_vetting_requirements
    parties: dict[str, set[str]] = {}
    for requirement in requirements:
        parties.setdefault(requirement.package_name, set()).update(requirement.parties)
    if not all(_preferred(context, *wanted) for wanted in parties.items()):
        await context.participant.catch_up()
    references = []
    for name, holders in parties.items():
        package = _preferred(context, name, holders)
        if package is None:
            cause = f"no version of {name} is vetted by the participants of all these parties"
            raise Refusal("NO_PREFERRED_PACKAGES_FOUND", cause)
        references.append(p.PackageReference(package.id, package.name, package.version))
    return p.GetPreferredPackagesResponse(references, context.participant.synchronizer_id)


def _preferred(context: Context, name: str, parties: set[str]) -> Package | None:
    hostings = [context.participant.topology.hosting(party) for party in parties]
    nodes = {node for hosting in hostings if hosting for node in hosting.nodes}
    versions = context.catalog.vetted_versions(name, nodes)
    return versions[0] if versions and all(hostings) else None
