"""Checks one view with its descendants: run the action again, rebuild the views, compare.

Nothing here reads this node's own state. Every honest node of a view therefore comes to the same
answer, which is why a view that fails here, and only such a view, may be dropped from an
approved transaction.
"""

import re

from privity.engine import values
from privity.engine.commands import CreateCommand, ExerciseByKeyCommand, ExerciseCommand
from privity.engine.contract_ids import SEED_BYTES, is_authentic
from privity.engine.interpreter import Engine
from privity.engine.transaction import Action, Contract, Exercise
from privity.errors import LedgerError
from privity.protocol.opening import OpenedTree, OpenedView
from privity.protocol.request import SIGNATURE_TAG
from privity.protocol.signatures import is_signed
from privity.protocol.splitting import View, body_of, roster_of, split
from privity.protocol.topology import Topology
from privity.protocol.views import replay_of
from privity.protocol.wire import Malformed

_is_package_id = re.compile(r"[0-9a-f]{64}").fullmatch


class Conformance:
    """For the views of one request."""

    def __init__(
        self, engine: Engine, topology: Topology, root_hash: bytes, ledger_time_us: int
    ) -> None:
        self._engine = engine
        self._topology = topology
        self._root_hash = root_hash
        self._ledger_time_us = ledger_time_us
        self._authenticated: set[OpenedView] = set()
        self._inputs: set[Contract] = set()

    def check(self, tree: OpenedTree) -> dict[OpenedView, View]:
        """Each view of `tree` as rebuilt, parents first. Raises `Malformed` on any difference."""
        top = tree.view
        if top.is_root:
            self._check_submitter(top)
        rebuilt: dict[OpenedView, View] = {}
        try:
            action = self._reinterpret(tree)
            self._compare(tree, split(action, top.body.scope, self._topology), rebuilt)
        except LedgerError as error:
            # The cause may quote a contract, and alarms are logged.
            raise Malformed(f"a view fails when it is run again, with {error.code}") from error
        if isinstance(action, Exercise) and action.result is None and not top.body.scope:
            raise Malformed("a view's exercise throws an exception that nothing catches")
        return rebuilt

    def _check_submitter(self, view: OpenedView) -> None:
        body, signature = view.body, view.message.signature
        if body.scope or not isinstance(
            body.command, CreateCommand | ExerciseCommand | ExerciseByKeyCommand
        ):
            raise Malformed("a root view is not a command")
        if body.submitter is None or signature is None:
            raise Malformed("a root view is not signed")
        keys = self._topology.signing_keys(body.submitter)
        if not is_signed(keys, SIGNATURE_TAG, self._root_hash, signature):
            raise Malformed("a root view is not signed by its submitter")
        for party in body.authority:
            hosting = self._topology.hosting(party)
            if hosting is None or body.submitter not in hosting.submitters:
                raise Malformed(f"{body.submitter} submits for a party that it may not act for")

    def _reinterpret(self, tree: OpenedTree) -> Action:
        views = list(tree.views())
        for view in views:
            if view not in self._authenticated:
                for contract in view.body.inputs:
                    if contract not in self._inputs:
                        self._check_input(contract)
                        self._inputs.add(contract)
                self._authenticated.add(view)
        bodies = [view.body for view in views]
        return self._engine.reinterpret(replay_of(bodies, self._ledger_time_us))

    def _check_input(self, contract: Contract) -> None:
        """Anyone can give an id to any fields. Those that the engine does not check are stored."""
        if not is_authentic(contract):
            raise Malformed("an input contract is not the one that its id names")
        if contract.created_at_us > self._ledger_time_us:
            raise Malformed("an input contract was created after the ledger time")
        if (
            contract.created_at_us < values.MIN_TIMESTAMP_US
            or len(contract.salt) != SEED_BYTES
            or not _is_package_id(contract.template_id.package_id)
            or not values.is_canonical(contract.argument)
        ):
            raise Malformed("an input contract has fields that no creation yields")

    def _compare(self, tree: OpenedTree, view: View, rebuilt: dict[OpenedView, View]) -> None:
        received = tree.view
        submitter = received.body.submitter if received.is_root else None
        if received.body != body_of(view, received.body.salt, submitter):
            raise Malformed("a view differs from what running it yields")
        roster = roster_of(view, received.roster.salt, submitter, self._topology)
        if received.roster.nodes != roster.nodes:
            raise Malformed("a view's roster does not name the nodes of its informees")
        if received.roster != roster:
            raise Malformed("a view's quorums or size are not those of its actions")
        if len(tree.subviews) != len(view.subviews):
            raise Malformed("a view has other subviews than running it yields")
        rebuilt[received] = view
        for subtree, subview in zip(tree.subviews, view.subviews, strict=True):
            self._compare(subtree, subview, rebuilt)
