import pytest

from privity.protocol import merkle
from privity.protocol.crypto import digest
from privity.protocol.wire import Malformed


def leaves(count):
    return [digest(b"leaf", b"%d" % index) for index in range(count)]


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8, 13])
def test_each_path_leads_its_own_leaf_to_the_root(count):
    hashes = leaves(count)
    root, paths = merkle.root(hashes), merkle.paths(hashes)
    for index, path in enumerate(paths):
        reach_root = [merkle.climb(leaf, path) == root for leaf in hashes]
        assert reach_root == [other == index for other in range(count)]


@pytest.mark.parametrize("count", [2, 3, 7, 12])
def test_positions_sort_as_the_leaves_do(count):
    positions = [merkle.position(path) for path in merkle.paths(leaves(count))]
    assert positions == sorted(set(positions))


def test_a_path_grows_with_the_logarithm():
    assert max(map(len, merkle.paths(leaves(1000)))) == 10 * merkle.STEP_BYTES


@pytest.mark.parametrize("path", [b"\0", b"\x03" + bytes(32)])
def test_a_damaged_path_is_refused(path):
    with pytest.raises(Malformed):
        merkle.climb(bytes(32), path)
