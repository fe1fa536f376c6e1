"""What users and parties share: annotations, and updates by field mask."""

import re
from collections.abc import Collection, Mapping
from typing import Final, Literal

from privity.engine.shapes import FieldError, excerpt
from privity.participant.api.accounts import Annotated
from privity.participant.api.errors import Refusal
from privity.participant.api.schema.google import FieldMask
from privity.participant.api.schema.identities import ObjectMeta

MAX_ANNOTATIONS_BYTES: Final = 256 * 1024
_WORD: Final = r"[A-Za-z0-9](?:[A-Za-z0-9._-]{0,%d}[A-Za-z0-9])?"
_is_key = re.compile(f"(?:{_WORD % 251}/)?{_WORD % 61}").fullmatch


def check_provider(identity_provider_id: str) -> None:
    if identity_provider_id:
        raise FieldError("there is only the default identity provider", "identity_provider_id")


def shown(metadata: Annotated) -> ObjectMeta:
    return ObjectMeta(str(metadata.version), metadata.annotations)


def initial(given: ObjectMeta | None, path: str) -> Annotated:
    if given is None:
        return Annotated()
    if given.resource_version:
        raise FieldError("it is for updates only", path, "resource_version")
    if not all(given.annotations.values()):
        raise FieldError("a value is empty", path, "annotations")
    _check_annotations(given.annotations, path)
    return Annotated(0, given.annotations)


class Patch:
    """An update of one user or party. `subject` is its part in the error ids."""

    def __init__(
        self,
        subject: Literal["USER", "PARTY_DETAILS"],
        mask: FieldMask,
        fields: Collection[str],
        metadata_field: str,
    ) -> None:
        self._subject = subject
        self._metadata_field = metadata_field
        self.paths = mask.paths
        self._annotation_paths = {metadata_field, f"{metadata_field}.annotations"}
        known = {*fields, *self._annotation_paths, f"{metadata_field}.resource_version"}
        if not self.paths or len(set(self.paths)) < len(self.paths):
            raise self.invalid("the update mask is empty, or repeats a path")
        for path in set(self.paths) - known:
            raise self.invalid(f"the update mask has the unknown path {excerpt(path)}")

    def invalid(self, cause: str) -> Refusal:
        return Refusal(f"INVALID_{self._subject}_UPDATE_REQUEST", cause)

    def metadata(self, current: Annotated, given: ObjectMeta | None) -> Annotated:
        """Given annotations are merged in, and an empty value removes its key."""
        given = given or ObjectMeta()
        if given.resource_version not in ("", str(current.version)):
            cause = f"the resource version is {current.version}: read it again, then retry"
            raise Refusal(f"CONCURRENT_{self._subject}_UPDATE_DETECTED", cause)
        _check_annotations(given.annotations, self._metadata_field)
        changes = {} if self._annotation_paths.isdisjoint(self.paths) else given.annotations
        merged = {key: value for key, value in (current.annotations | changes).items() if value}
        if _size(merged) > MAX_ANNOTATIONS_BYTES:
            cause = f"the annotations would take more than {MAX_ANNOTATIONS_BYTES} bytes"
            raise Refusal(f"MAX_{self._subject}_ANNOTATIONS_SIZE_EXCEEDED", cause)
        return Annotated(current.version + 1, merged)


def _check_annotations(annotations: Mapping[str, str], path: str) -> None:
    for key in annotations:
        if not _is_key(key):
            raise FieldError(
                f"{excerpt(key)} is not a key like example.com/name", path, "annotations"
            )
    if _size(annotations) > MAX_ANNOTATIONS_BYTES:
        raise FieldError(f"they take more than {MAX_ANNOTATIONS_BYTES} bytes", path, "annotations")


def _size(annotations: Mapping[str, str]) -> int:
    return sum(len(key) + len(value.encode()) for key, value in annotations.items() if value)
