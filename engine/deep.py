"""Room for recursion over deeply nested syntax."""

import sys
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_FRAME_LIMIT = 200_000
_STACK_BYTES = 256 * 2**20
_THREAD_NAME = "privity-deep"
_one_at_a_time = threading.Lock()


class TooDeep(Exception):
    """Even the large stack did not suffice."""


def with_deep_stack(work: Callable[[], T]) -> T:
    """Run `work`, and if it runs out of stack, run it once more on a far larger one.

    Python's recursion limit belongs to the whole process, and guards the other threads' small
    stacks. So it is raised only for the rare input that needs it, and only for that long.
    """
    if threading.current_thread().name == _THREAD_NAME:
        return work()
    try:
        return work()
    except RecursionError:
        pass
    with _one_at_a_time:
        usual_limit = sys.getrecursionlimit()
        sys.setrecursionlimit(max(usual_limit, _FRAME_LIMIT))
        try:
            return _on_large_stack(work)
        finally:
            if sys.getrecursionlimit() == _FRAME_LIMIT:
                sys.setrecursionlimit(usual_limit)


def _on_large_stack(work: Callable[[], T]) -> T:
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except RecursionError:
            errors.append(TooDeep())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=run, name=_THREAD_NAME, daemon=True)
    usual_size = threading.stack_size(_STACK_BYTES)
    try:
        thread.start()
    finally:
        threading.stack_size(usual_size)
    thread.join()
    if errors:
        raise errors[0]
    return results[0]
