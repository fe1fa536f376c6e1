"""Runs the nodes of deploy/compose.yaml as plain processes. Only their addresses differ."""

import json
import os
import re
import subprocess
import sys
import time
import uuid
from contextlib import AsyncExitStack
from pathlib import Path

import jwt
import psycopg
import pytest
import yaml

from privity.client import AsyncClient, LedgerError
from privity.demo.market import Actor
from privity.sandbox.options import free_ports
from tests.production.daemons import fetch, metrics, wait_for_status
from tests.production.ledger import ious

DEPLOY = Path(__file__).parents[2] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
NODES = [name for name, service in SERVICES.items() if "command" in service]
ENVIRONMENT = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def loopback_settings(ports, broker: str, postgres_port: int) -> dict[str, dict[str, object]]:
    sequencers = {name: f"127.0.0.1:{ports[name][0]}" for name in NODES if "sequencer" in name}
    topic = f"privity-{uuid.uuid4().hex}"
    settings = {}
    for name in NODES:
        first, second, monitoring = ports[name]
        own = settings[name] = {"monitoring.listen": f"127.0.0.1:{monitoring}"}
        if name in sequencers:
            own |= {"listen": sequencers[name], "kafka.brokers": [broker], "kafka.topic": topic}
            continue
        own["sequencers.addresses"] = list(sequencers.values())
        own["postgres.url"] = f"postgresql://127.0.0.1:{postgres_port}"
        if name != "mediator":
            own |= {"api.host": "127.0.0.1", "api.http_port": first, "api.grpc_port": second}
    return settings


def start(name: str, folder: Path, settings, stack) -> None:
    words = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    process = subprocess.Popen(
        [sys.executable, "-m", "privity", *SERVICES[name]["command"], "--stop-at-eof", *words],
        cwd=folder,
        env=ENVIRONMENT | SERVICES[name].get("environment", {}),
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=stack.enter_context((folder / "log").open("w")),
    )
    stack.enter_context(process)


async def actor(name: str, net: Path, port: int, dar: Path, stack) -> Actor:
    async def client(user: str) -> AsyncClient:
        claims = {"sub": user, "aud": "privity", "exp": time.time() + 3600}
        token = jwt.encode(claims, (net / "operator/issuer-key.pem").read_text(), "EdDSA")
        address, ca_file = f"https://127.0.0.1:{port}", net / "operator/ca.pem"
        return await stack.enter_async_context(AsyncClient(address, token=token, ca_file=ca_file))

    admin = await client("participant_admin")
    await admin.upload(dar)
    party = await admin.allocate_party(f"trader-of-{name}")
    await admin.create_user("trader", act_as=party)
    return Actor(name, name, party, await client("trader"))


async def test_the_compose_network_trades_and_is_watched(tmp_path, dar, kafka, own_postgres):
    subprocess.run(["sh", DEPLOY / "prepare.sh", tmp_path], env=ENVIRONMENT, check=True)
    with psycopg.connect(own_postgres.url, autocommit=True) as administrator:
        for statement in (tmp_path / "postgres/nodes.sql").read_text().splitlines():
            administrator.execute(statement)
    ports = {name: free_ports(3) for name in NODES}
    watch = {name: f"http://127.0.0.1:{ports[name][2]}" for name in NODES}
    async with AsyncExitStack() as stack:
        for name, settings in loopback_settings(ports, kafka.address, own_postgres.port).items():
            start(name, tmp_path / name, settings, stack)
        await wait_for_status(200, *(f"{each}/readyz" for each in watch.values()))
        bank, ann = [await actor(n, tmp_path, ports[n][0], dar, stack) for n in ("p1", "p2")]
        held = await ious(bank, ann, currency="a secret currency")
        assert await ann.client.contracts(ann.party) == held
        with pytest.raises(LedgerError, match="DAML_AUTHORIZATION_ERROR"):
            await ann.exercise_all(held, "Archive")

        figures = {name: await metrics(watch[name]) for name in NODES}
        assert figures["p2"]["privity_commands_committed_total"] == 1
        assert figures["p2"]["privity_commands_rejected_total DAML_AUTHORIZATION_ERROR"] == 1
        assert figures["p2"]["privity_command_seconds_count confirmation"] == 1
        assert figures["mediator"]["privity_verdicts_total approved"] == 2
        assert sum(each.get("privity_member_connections p1", 0) for each in figures.values()) == 1
        assert figures["sequencer2"]["privity_batches_total sequenced"] > 0
        exposed = "".join([(await fetch(f"{each}/metrics"))[1] for each in watch.values()])
        rules = (DEPLOY / "prometheus/alerts.yml").read_text()
        assert all(name in exposed for name in re.findall(r"privity_\w+", rules))
    logs = "".join((tmp_path / name / "log").read_text() for name in NODES)
    assert {json.loads(line)["node"] for line in logs.splitlines()} >= {"mediator", "p1", "p2"}
    assert not re.search("secret currency|trader-of", logs + exposed)
