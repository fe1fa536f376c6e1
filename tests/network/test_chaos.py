import pytest

from tests.network.chaos import run_chaos


@pytest.mark.timeout(900)
def test_the_books_agree_after_each_kind_of_process_is_killed(tmp_path, dar):
    targets = ["sequencer", "mediator", "p1", "leader", "p3", "all brokers"]
    assert run_chaos(tmp_path, dar, targets, transfers=140, coins=8).startswith("6 kills")
