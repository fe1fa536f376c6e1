"""The yardstick that carries a time to another machine: one Ed25519 check with PyNaCl."""

import os
import statistics
import timeit

from nacl.signing import SigningKey


def yardstick_us() -> float:
    key = SigningKey.generate()
    signed = key.sign(os.urandom(64))
    seconds = timeit.repeat(lambda: key.verify_key.verify(signed), number=500)
    return round(statistics.median(seconds) / 500 * 1e6, 1)
