"""Run with `pytest`. The fixture builds the Daml of `examples/swap`, and uploads it."""

from decimal import Decimal

import pytest
from trading import Firm, issue, main, propose, settle

from privity.client import LedgerError
from privity.testing import Network

pytestmark = pytest.mark.privity(participants=4, project="../swap")


@pytest.fixture
def firms(privity_network: Network) -> list[Firm]:
    return list(map(Firm.join, privity_network.clients, ["Alice", "UsBank", "Carol", "SwissBank"]))


def test_both_legs_settle_and_each_bank_sees_only_its_own(
    privity_network: Network, firms: list[Firm]
) -> None:
    alice, us_bank, carol, swiss_bank = firms
    dollars = issue(us_bank, alice, "USD", Decimal(100))
    francs = issue(swiss_bank, carol, "CHF", Decimal(90))
    settle(carol, propose(alice, dollars, francs), francs)
    privity_network.catch_up()

    assert alice.balances() == {"CHF": 90}
    assert carol.balances() == {"USD": 100}
    seen = repr(list(us_bank.client.updates(us_bank.party, through=us_bank.client.ledger_end())))
    assert "USD" in seen
    assert "CHF" not in seen
    assert swiss_bank.party not in seen


def test_the_wrong_payment_moves_nothing(firms: list[Firm]) -> None:
    alice, us_bank, carol, swiss_bank = firms
    dollars = issue(us_bank, alice, "USD", Decimal(100))
    proposal = propose(alice, dollars, issue(swiss_bank, carol, "CHF", Decimal(90)))

    with pytest.raises(LedgerError, match="not the expected one"):
        settle(carol, proposal, issue(swiss_bank, carol, "CHF", Decimal(1)))
    assert alice.balances() == {"USD": 100}
    assert carol.balances() == {"CHF": 91}


def test_the_program_runs(privity_network: Network, capsys: pytest.CaptureFixture[str]) -> None:
    main([client.address for client in privity_network.clients])
    assert "USD" in capsys.readouterr().out
