"""Why a package that decodes is refused."""

from privity.engine.archive.errors import DarError
from privity.engine.lf.expressions import Location


class Invalid(Exception):
    """A broken rule. It becomes a `ValidationError` once its definition is known."""

    location: Location | None = None


class ValidationError(DarError):
    code = "DAR_VALIDATION_ERROR"
    location: Location | None = None


class InconsistentDependencies(DarError):
    code = "DAR_DEPENDENCIES_NOT_VALID"
    hint = "A DAR holds its main package and exactly the packages that this depends on."


class InvalidUpgrade(DarError):
    code = "NOT_VALID_UPGRADE_PACKAGE"
    hint = "Keep to the changes that an upgrade allows, or give the package another name."


class KnownPackageVersion(DarError):
    code = "KNOWN_PACKAGE_VERSION"
    hint = "Raise the version in daml.yaml."


class ReservedPackageName(DarError):
    code = "DAML_PRIM_NOT_UTILITY_PACKAGE"
    hint = "Give the package another name."
