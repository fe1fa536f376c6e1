"""Lists and maps. A TextMap is a map whose keys happen to be texts."""

from privity.engine.runtime.data import Datum, list_items, make_list
from privity.engine.runtime.maps import Entry, Map
from privity.engine.runtime.ordering import sort_key
from privity.engine.runtime.run import Operation, Run

# An update copies a path of the tree.
_UPDATE_STEPS = 8


def fold_left(run: Run, function: Datum, result: Datum, cells: Datum) -> Operation[Datum]:
    while cells:
        item, cells = cells
        run.charge(1)
        result = yield function, result, item
    return result


def fold_right(run: Run, function: Datum, result: Datum, cells: Datum) -> Operation[Datum]:
    items = list_items(cells)
    run.charge(len(items))
    for item in reversed(items):
        result = yield function, item, result
    return result


def equal_lists(run: Run, function: Datum, left: Datum, right: Datum) -> Operation[bool]:
    while left and right:
        run.charge(1)
        # Canton swaps the lists at each step, which shows if the function is not symmetric.
        if not (yield function, right[0], left[0]):
            return False
        left, right = right[1], left[1]
    return left is right


def insert(run: Run, key: Datum, value: Datum, mapping: Map) -> Map:
    run.charge(_UPDATE_STEPS)
    return mapping.insert(sort_key(run, key), (key, value))


def delete(run: Run, key: Datum, mapping: Map) -> Map:
    run.charge(_UPDATE_STEPS)
    return mapping.delete(sort_key(run, key))


def lookup(run: Run, key: Datum, mapping: Map) -> Datum:
    entry = mapping.lookup(sort_key(run, key))
    return None if entry is None else entry[1:]


def size(run: Run, mapping: Map) -> int:
    return mapping.size


def keys(run: Run, mapping: Map) -> Datum:
    return make_list([key for key, _ in _entries(run, mapping)])


def values(run: Run, mapping: Map) -> Datum:
    return make_list([value for _, value in _entries(run, mapping)])


def to_list(run: Run, mapping: Map) -> Datum:
    return make_list([{"key": key, "value": value} for key, value in _entries(run, mapping)])


def _entries(run: Run, mapping: Map) -> list[Entry]:
    run.charge(mapping.size)
    return mapping.entries()
