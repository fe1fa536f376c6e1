"""Which packages a package refers to, found without decoding its definitions."""

from functools import lru_cache

from privity.engine.archive.decoder import decode_shared
from privity.engine.archive.envelope import Archive, unseal
from privity.engine.archive.tables import STRINGS
from privity.engine.archive.wire import Outline, length_field, varint_field
from privity.engine.identifiers import PackageId

_ID_LENGTH = 64
_PACKAGE_OF_MODULE, _SPELLED_ID = 1, 3


@lru_cache(maxsize=256)
def referenced_ids(archive: Archive) -> tuple[PackageId, ...]:
    """For putting a DAR together from sound packages; a ledger asks the checker instead.

    An id among the strings proves nothing: metadata and texts spell ids too. It counts if the
    bytes of a reference to that string occur.
    """
    imports, data = decode_shared(archive).imports, archive.data
    strings = Outline("the package", data, *unseal(archive)[1]).spans(STRINGS)
    spelled = (
        data[start:end].decode(errors="replace")
        for index, (start, end) in enumerate(strings)
        if end - start == _ID_LENGTH
        and data[start:end].isalnum()
        and length_field(_PACKAGE_OF_MODULE, varint_field(_SPELLED_ID, index)) in data
    )
    return tuple(dict.fromkeys((*imports, *spelled)))
