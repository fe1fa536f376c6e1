"""Converts between ledger values and runtime values, and checks the former against their type.

Reading a value at another version of its type is what upgrades and downgrades it: Optional
fields that it lacks become None, and fields that the type lacks must be None.
"""

from privity.engine.runtime.conversion.codec import Codec, Mismatch
from privity.engine.runtime.conversion.registry import Codecs

__all__ = ["Codec", "Codecs", "Mismatch"]
