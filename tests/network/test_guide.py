"""Runs the commands of docs/operations.md as they stand, while a load runs beside them."""

import asyncio
import os
import re
import shutil
import signal
import ssl
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ed25519

from privity.client import AsyncClient
from privity.sandbox.options import free_ports
from privity.sequencer.tasks import run_together
from tests.network.coins import COIN, Holder, Ring, coin
from tests.production.daemons import wait_for_status
from tests.servers.certificates import write_certificates
from tests.servers.kafka import SASL_PASSWORD
from tests.servers.postgres import PASSWORD as POSTGRES_PASSWORD

GUIDE = Path(__file__).parents[2] / "docs" / "operations.md"
DONE = b"the section is done\n"
AWAIT_COMMITMENTS = """
until privity participant commitments bank | grep 'p2: agreed at'; do sleep 2; done
privity participant alarms bank | grep 'No alarms'
"""


def sections() -> dict[str, str]:
    parts = re.split(r"^## (.*)\n", GUIDE.read_text(), flags=re.MULTILINE)[1:]
    blocks = (
        re.findall(r"^```sh\n(.*?)^```", text, re.MULTILINE | re.DOTALL) for text in parts[1::2]
    )
    return dict(zip(parts[::2], map("".join, blocks), strict=True))


def consecutive_free_ports(count: int) -> list[int]:
    while (ports := free_ports(count))[-1] - ports[0] != count - 1:
        pass
    return ports


class Terminal:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process = process
        self.remaining = sections()

    async def follow(self, *, through: str) -> None:
        """Run the sections that are next, up to and including the one with this title."""
        assert through in self.remaining
        while through in self.remaining:
            await self.run(self.remaining.pop(next(iter(self.remaining))))

    async def run(self, commands: str) -> None:
        self.process.stdin.write(commands.encode() + b"echo " + DONE)
        printed = []
        while (line := await self.process.stdout.readline()) != DONE:
            assert line, commands + "".join(printed)
            printed.append(line.decode())


@asynccontextmanager
async def terminal(folder: Path, variables: dict[str, object]):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {
        **os.environ,
        "PATH": path,
        **{key: str(each) for key, each in variables.items()},
    }
    with (folder / "errors.log").open("w+") as errors:
        process = await asyncio.create_subprocess_exec(
            *("bash", "-euo", "pipefail"),
            cwd=folder,
            env=environment,
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=errors,
            start_new_session=True,
        )
        try:
            # A shell that fails must still end its daemons, which hold its output open.
            process.stdin.write(b"trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT\n")
            yield Terminal(process)
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
            await process.communicate()
            errors.seek(0)
            print(errors.read())


class Organisations:
    def __init__(self, folder: Path, dar: Path, first_port: int, stack: AsyncExitStack) -> None:
        self.folder, self.dar, self.first_port, self.stack = folder, dar, first_port, stack
        self.issuer = ed25519.Ed25519PrivateKey.generate()
        form = serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
        (folder / "issuer.pem").write_bytes(self.issuer.public_key().public_bytes(*form))

    async def holder(self, place: int) -> Holder:
        admin = await self._client(place, "participant_admin")
        await admin.upload(self.dar)
        party = await admin.allocate_party(f"party{place}")
        await admin.create_user("trader", act_as=party)
        return Holder(await self._client(place, "trader"), party)

    async def _client(self, place: int, user: str) -> AsyncClient:
        claims = {"sub": user, "aud": "privity", "exp": time.time() + 3600}
        client = AsyncClient(
            f"https://127.0.0.1:{self.first_port + place}",
            token=jwt.encode(claims, self.issuer, "EdDSA"),
            ca_file=self.folder / "ca.pem",
        )
        return await self.stack.enter_async_context(client)


async def trade(seller: Holder, buyer: Holder):
    contract = await seller.client.create(
        COIN, coin(seller.party, buyer.party), act_as=seller.party
    )
    back = {"newOwner": seller.party}
    return await buyer.client.exercise(contract, "SimpleTransfer", back, act_as=buyer.party)


async def test_a_fifth_organisation_joins_under_load(tmp_path, dar, secure_kafka, own_postgres):
    write_certificates(tmp_path)
    shutil.copy(secure_kafka.ca_file, tmp_path / "kafka-ca.pem")
    (tmp_path / "kafka-password").write_text(SASL_PASSWORD)
    ports = consecutive_free_ports(11)
    variables = {
        "KAFKA": secure_kafka.secure_address,
        "POSTGRES": f"postgresql://privity@127.0.0.1:{own_postgres.port}/postgres"
        f"?sslmode=verify-full&sslrootcert={own_postgres.ca_file}",
        "PGPASSWORD": POSTGRES_PASSWORD,
        "HTTP_PORT": ports[0],
        "GRPC_PORT": ports[5],
        "SEQUENCER_PORT": ports[10],
    }
    async with terminal(tmp_path, variables) as shell, AsyncExitStack() as stack:
        organisations = Organisations(tmp_path, dar, ports[0], stack)
        await shell.follow(through="Start it")
        issuer, *owners = [await organisations.holder(place) for place in range(4)]
        ring = Ring(issuer, owners, coins=3)
        ring.pause_s = 0.1
        await ring.issue()

        async def operate() -> None:
            await shell.follow(through="Let an organisation join")
            bank = await organisations.holder(4)
            trades = [await trade(bank, owners[0])]
            await shell.follow(through="Rotate keys")
            trades.append(await trade(bank, owners[1]))
            await shell.follow(through="Back up a node")
            lent = coin(bank.party, owners[0].party)
            shared = await bank.client.create(COIN, lent, act_as=bank.party)
            trades.append(await trade(bank, owners[2]))
            await shell.follow(through="Restore a node")
            tls = ssl.create_default_context(cafile=tmp_path / "ca.pem")
            await wait_for_status(200, f"https://127.0.0.1:{ports[4]}/readyz", tls=tls)
            trades.append(await trade(bank, owners[0]))
            await shell.run(AWAIT_COMMITMENTS)
            await shell.follow(through="Prune the ordering log")
            held = await bank.client.contracts(bank.party, COIN)
            assert set(held) == {shared, *(each.created[0] for each in trades)}
            await shell.follow(through="Remove a participant")
            await shell.run('wait "$BANK_PID" || test $? = 1\n')
            await ring.progress(3)
            ring.stopping = True

        circulating = asyncio.create_task(ring.circulate())
        await run_together(operate(), asyncio.wait([circulating]))
        await circulating
        assert not shell.remaining
        assert not ring.refusals
        issued = await issuer.client.contracts(issuer.party, COIN)
        assert sorted(each["cash"]["amount"] for each in issued) == list(ring.amounts)
        await shell.run("mv bank net; privity audit --dir net\n")
