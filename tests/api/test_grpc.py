"""gRPC through dazl's generated stubs, which share this process with our own client."""

import random
import uuid
from collections.abc import AsyncIterator, Awaitable
from contextlib import AsyncExitStack, suppress
from graphlib import TopologicalSorter
from typing import Any

import grpc
import pytest
from dazl._gen.com.daml.ledger.api import v2
from dazl._gen.com.daml.ledger.api.v2 import admin, interactive, testing  # noqa: F401
from google.protobuf import descriptor_pb2, descriptor_pool
from google.rpc import error_details_pb2, status_pb2

from privity.client import AsyncClient, Create
from privity.errors import LedgerError
from privity.participant.api.codecs import protobuf
from privity.participant.api.codecs.wire import read
from privity.participant.api.context import Context
from privity.participant.api.schema import commands as c
from privity.participant.api.settings import ApiSettings
from privity.participant.api.submissions import submission_of
from privity.sandbox.in_process import local_network
from privity.sandbox.options import SandboxOptions
from privity.testing import build_dars
from tests.api.rig import MODEL, NO_SUCH_CONTRACT, ROOT, SAMPLE, VALUES, Net

# What version 3.5 of the API added after the release that dazl's stubs were made from.
NEWER_THAN_DAZL = """
    Commands.taps_max_passes CreatedEvent.contract_key_hash GetActiveContractsPage
    GetActiveContractsRequest.stream_continuation_token
    GetActiveContractsResponse.stream_continuation_token GetCompletions GetContract GetUpdatesPage
    GetUpdatesRequest.descending_order InterfaceView.implementation_package_id
    PrefetchContractKey.limit User.primary_party_authentication
"""
# Fields of responses that belong to what is not served.
NEVER_SENT = """
    Completion.trace_context GetActiveContractsResponse.incomplete_assigned
    GetActiveContractsResponse.incomplete_unassigned GetUpdateResponse.reassignment
    GetUpdateResponse.topology_transaction GetUpdatesResponse.reassignment
    GetUpdatesResponse.topology_transaction Transaction.external_transaction_hash
    Transaction.trace_context
"""


def name(text: str) -> v2.Identifier:
    package, module, entity = text.split(":")
    return v2.Identifier(package_id=f"#{package}", module_name=module, entity_name=entity)


def record(**fields: v2.Value) -> v2.Record:
    return v2.Record(fields=[v2.RecordField(label=k, value=v) for k, v in fields.items()])


def create(template: str, **fields: v2.Value) -> v2.Command:
    return v2.Command(
        create=v2.CreateCommand(template_id=name(template), create_arguments=record(**fields))
    )


def exercise(template: str, contract_id: str, choice: str, **fields: v2.Value) -> v2.Command:
    return v2.Command(
        exercise=v2.ExerciseCommand(
            template_id=name(template),
            contract_id=contract_id,
            choice=choice,
            choice_argument=v2.Value(record=record(**fields)),
        )
    )


class Stubs:
    """A participant, and the party that acts on it."""

    def __init__(self, channel: grpc.aio.Channel, party: str) -> None:
        self.channel, self.party, self.value = channel, party, v2.Value(party=party)

    def commands(self, command: v2.Command, command_id: str = "") -> v2.Commands:
        command_id = command_id or uuid.uuid4().hex
        return v2.Commands(
            user_id="app", command_id=command_id, act_as=[self.party], commands=[command]
        )

    async def submit(self, command: v2.Command, command_id: str = "") -> list[str]:
        request = v2.SubmitAndWaitForTransactionRequest(commands=self.commands(command, command_id))
        response = await v2.CommandServiceStub(self.channel).SubmitAndWaitForTransaction(request)
        return [e.created.contract_id for e in response.transaction.events if e.HasField("created")]

    async def updates(self, begin: int, end: int, verbose: bool = True) -> list[v2.Transaction]:
        events = v2.EventFormat(filters_by_party={self.party: v2.Filters()}, verbose=verbose)
        wanted = v2.TransactionFormat(
            event_format=events, transaction_shape="TRANSACTION_SHAPE_LEDGER_EFFECTS"
        )
        request = v2.GetUpdatesRequest(
            begin_exclusive=begin,
            end_inclusive=end,
            update_format=v2.UpdateFormat(include_transactions=wanted),
        )
        return [
            each.transaction
            async for each in v2.UpdateServiceStub(self.channel).GetUpdates(request)
        ]


def channel_to(port: int) -> grpc.aio.Channel:
    return grpc.aio.insecure_channel(f"127.0.0.1:{port}", [("grpc.enable_http_proxy", 0)])


@pytest.fixture
async def alice(one_net: Net) -> AsyncIterator[Stubs]:
    async with channel_to(one_net.p1.ports.grpc) as channel:
        yield Stubs(channel, one_net.alice)


async def test_the_swap_across_four_participants() -> None:
    async with (
        local_network(SandboxOptions(participants=4), serve_api=True) as local,
        AsyncExitStack() as stack,
    ):
        nodes = []
        for hint, ports in zip("ABCD", local.ports.values(), strict=True):
            channel = await stack.enter_async_context(channel_to(ports.grpc))
            for dar in build_dars(ROOT / "examples" / "swap"):
                upload = admin.UploadDarFileRequest(dar_file=dar.read_bytes())
                await admin.PackageManagementServiceStub(channel).UploadDarFile(upload)
            allocate = admin.AllocatePartyRequest(party_id_hint=hint)
            allocated = await admin.PartyManagementServiceStub(channel).AllocateParty(allocate)
            nodes.append(Stubs(channel, allocated.party_details.party))
        a, b, c_, d = nodes

        async def issue(bank: Stubs, owner: Stubs, currency: str) -> tuple[v2.Value, v2.Value]:
            cash = record(currency=v2.Value(text=currency), amount=v2.Value(numeric="100"))
            iou = v2.Value(
                record=record(issuer=bank.value, owner=owner.value, cash=v2.Value(record=cash))
            )
            (proposal,) = await bank.submit(create("Basic:Basic:IouProposal", iou=iou))
            (held,) = await owner.submit(exercise("Basic:Basic:IouProposal", proposal, "Accept"))
            return iou, v2.Value(contract_id=held)

        (_, dollars), (expected, francs) = await issue(b, a, "USD"), await issue(d, c_, "CHF")
        trade = "Swap:Swap:TradeProposal"
        (proposal,) = await a.submit(
            create(trade, initiator=a.value, initId=dollars, expected=expected)
        )
        await a.submit(exercise(trade, proposal, "DiscloseIou"))
        await c_.submit(exercise(trade, proposal, "Settle", respId=francs))

        whole = ["Settle", "Transfer", "", "Transfer", ""]
        for node, host, seen in zip(
            nodes, local.participants.values(), [whole, whole[1:3]] * 2, strict=True
        ):
            await host.catch_up()
            end = await v2.StateServiceStub(node.channel).GetLedgerEnd(v2.GetLedgerEndRequest())
            (last,) = await node.updates(end.offset - 1, end.offset)
            assert [event.exercised.choice for event in last.events] == seen
        async with AsyncClient(f"grpc://127.0.0.1:{local.ports['p1'].grpc}") as ours:
            assert [iou["cash"]["currency"] for iou in await ours.contracts(a.party)] == ["CHF"]


async def failure(attempt: Awaitable[Any], status: str, code: str, category: int) -> dict[str, Any]:
    """Checks what every error has, and gives its details by their type."""
    with pytest.raises(grpc.aio.AioRpcError) as caught:
        await attempt
    assert caught.value.code().name == status, caught.value.details()
    assert caught.value.details().startswith(f"{code}({category},")
    details = {}
    for packed in status_pb2.Status.FromString(
        caught.value.trailing_metadata()["grpc-status-details-bin"]
    ).details:
        kind = packed.type_url.rpartition(".")[2]
        details[kind] = getattr(error_details_pb2, kind).FromString(packed.value)
    assert (details["ErrorInfo"].reason, bool(details["RequestInfo"].request_id)) == (code, True)
    return details | {"message": caught.value.details(), **details["ErrorInfo"].metadata}


async def test_the_answers_recorded_from_canton(one_net: Net, alice: Stubs) -> None:
    bob, coin = v2.Value(party=one_net.bob), "Kit:Kit:Coin"

    def mint(amount: str = "1", command_id: str = "", **fields: v2.Value) -> Awaitable[list[str]]:
        fields = {
            "issuer": alice.value,
            "owner": alice.value,
            "amount": v2.Value(numeric=amount),
        } | fields
        return alice.submit(create(coin, **fields), command_id)

    (archived,), (held,) = await mint(command_id="once"), await mint()
    await alice.submit(exercise(coin, archived, "Melt"))
    invisible, foreign = [
        await one_net.p1.coin(one_net.bob, o) for o in (one_net.bob, one_net.alice)
    ]
    messages = set()
    for contract_id in (archived, NO_SUCH_CONTRACT, invisible.id):
        attempt = alice.submit(exercise(coin, contract_id, "Melt"))
        found = await failure(attempt, "NOT_FOUND", "CONTRACT_NOT_FOUND", 11)
        assert (found["ResourceInfo"].resource_type, found["ResourceInfo"].resource_name) == (
            "CONTRACT_ID",
            contract_id,
        )
        messages.add(found["message"].partition(")")[2].replace(contract_id, ""))
    assert len(messages) == 1

    found = await failure(mint(issuer=bob), "INVALID_ARGUMENT", "DAML_AUTHORIZATION_ERROR", 8)
    assert one_net.alice in found["message"]
    assert one_net.bob in found["message"]
    merge = exercise(coin, held, "Merge", other=v2.Value(contract_id=foreign.id))
    for attempt, exception in [
        (mint("0"), "PreconditionFailed"),
        (alice.submit(merge), "AssertionFailed"),
    ]:
        found = await failure(attempt, "FAILED_PRECONDITION", "DAML_FAILURE", 9)
        assert found["error_id"] == f"UNHANDLED_EXCEPTION/DA.Exception.{exception}:{exception}"
        assert "exercise_trace" in found

    parties, packages = admin.PartyManagementServiceStub, admin.PackageManagementServiceStub
    for code, attempt in [
        ("INVALID_FIELD", alice.submit(exercise(coin, "junk", "Melt"))),
        ("COMMAND_PREPROCESSING_FAILED", alice.submit(create("Kit:Kit:Nothing"))),
        ("COMMAND_PREPROCESSING_FAILED", alice.submit(exercise(coin, held, "Nothing"))),
        ("COMMAND_PREPROCESSING_FAILED", mint(owner=v2.Value(int64=1))),
        ("COMMAND_PREPROCESSING_FAILED", alice.submit(create(coin, issuer=alice.value))),
        ("COMMAND_PREPROCESSING_FAILED", mint("0.00000000001")),
        ("COMMAND_PREPROCESSING_FAILED", mint("1" * 29)),
        ("INVALID_ARGUMENT", mint("1" * 39)),
        (
            "INVALID_ARGUMENT",
            parties(alice.channel).AllocateParty(admin.AllocatePartyRequest(party_id_hint="Bob")),
        ),
    ]:
        await failure(attempt, "INVALID_ARGUMENT", code, 8)

    found = await failure(mint(command_id="once"), "ALREADY_EXISTS", "DUPLICATE_COMMAND", 10)
    assert (bool(found["existingSubmissionId"]), found["accepted"], found["completion_offset"]) == (
        True,
        "true",
        "1",
    )
    found = await failure(
        mint(owner=v2.Value(party="Nobody::12")), "NOT_FOUND", "UNKNOWN_INFORMEES", 11
    )
    assert "Nobody::12" in found["unknownInformees"]
    found = await failure(alice.updates(0, 99), "OUT_OF_RANGE", "OFFSET_AFTER_LEDGER_END", 12)
    assert found["RetryInfo"].retry_delay.seconds == 1
    truncated = admin.UploadDarFileRequest(dar_file=build_dars(MODEL)[0].read_bytes()[:999])
    found = await failure(
        packages(alice.channel).UploadDarFile(truncated), "INVALID_ARGUMENT", "DAR_PARSE_ERROR", 8
    )
    assert found["reason"]

    participant = one_net.local.participants["p1"]
    wake, participant.wake = participant.wake, lambda: None
    melt = exercise(coin, held, "Melt")
    await v2.CommandSubmissionServiceStub(alice.channel).Submit(
        v2.SubmitRequest(commands=alice.commands(melt))
    )
    participant.wake = wake
    found = await failure(alice.submit(melt), "ABORTED", "LOCAL_VERDICT_LOCKED_CONTRACTS", 2)
    assert (found["RetryInfo"].retry_delay.seconds, found["ResourceInfo"].resource_name) == (
        1,
        held,
    )


async def test_values_agree_with_the_protobuf_library(one_net: Net, alice: Stubs) -> None:
    await one_net.p1.create(SAMPLE, {"owner": alice.party, "values": VALUES}, act_as=alice.party)
    for verbose in (True, False):
        (update,) = await alice.updates(0, 1, verbose)
        payload = update.events[0].created.create_arguments
        fields = payload.fields[1].value.record.fields
        assert [field.label for field in fields] == [name * verbose for name in list(VALUES)[:-1]]
        assert payload.HasField("record_id") == verbose
        given = dict(zip(VALUES, (field.value for field in fields), strict=False))
        assert (given["count"].int64, given["day"].date, given["moment"].timestamp) == (
            -(2**63),
            -719162,
            -1,
        )
        copy = v2.CreateCommand(template_id=name("Kit:Kit:Sample"), create_arguments=payload)
        await alice.submit(v2.Command(create=copy))
    assert [each["values"] for each in await one_net.p1.contracts(alice.party)] == [VALUES] * 3


async def test_mutated_requests_get_only_ledger_errors(one_net: Net) -> None:
    payload = {"owner": one_net.alice, "values": VALUES}
    good = protobuf.encode(await one_net.p1.commands(one_net.alice, Create(SAMPLE, payload)))
    context, chance = Context(one_net.local.participants["p1"], ApiSettings()), random.Random(1)
    accepted = 0
    for _ in range(3000):
        data = bytearray(good)
        for _ in range(chance.randint(1, 3)):
            data[chance.randrange(len(data))] = chance.randrange(256)
        with suppress(LedgerError):
            submission_of(context, protobuf.decode(c.Commands, bytes(data)), "app", ())
            accepted += 1
    assert 0 < accepted < 1500


async def test_health_and_what_is_not_served(alice: Stubs) -> None:
    serving = b"\x08\x01"
    assert await alice.channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == serving
    watch = alice.channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")
    assert await watch.read() == serving
    watch.cancel()
    prune = admin.ParticipantPruningServiceStub(alice.channel).Prune(admin.PruneRequest())
    await failure(prune, "UNIMPLEMENTED", "UNIMPLEMENTED", 14)
    junk = alice.channel.unary_unary("/com.daml.ledger.api.v2.CommandService/SubmitAndWait")
    await failure(junk(b"\xff"), "INVALID_ARGUMENT", "INVALID_ARGUMENT", 8)
    await failure(junk(bytes(11 * 2**20)), "INVALID_ARGUMENT", "INVALID_ARGUMENT", 8)


async def reflected(channel: grpc.aio.Channel) -> tuple[descriptor_pool.DescriptorPool, list[str]]:
    """The services that reflection lists, built by the protobuf library in a pool of their own."""
    call = channel.stream_stream("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo")()

    async def ask(number: int, text: str, answer: int) -> list[bytes]:
        await call.write(bytes([number << 3 | 2, len(text)]) + text.encode())
        return [item for _, item in read(dict(read(await call.read()))[answer << 3 | 2])]

    services = [dict(read(each))[10].decode() for each in await ask(7, "", 6)]
    files = {}
    for service in services:
        for data in await ask(4, service, 4):
            file = descriptor_pb2.FileDescriptorProto.FromString(data)
            files[file.name] = file
    await call.done_writing()
    pool = descriptor_pool.DescriptorPool()
    for path in TopologicalSorter({path: f.dependency for path, f in files.items()}).static_order():
        pool.Add(files[path])
    return pool, services


def facts(field: Any) -> tuple:
    target = field.message_type or field.enum_type
    oneof = field.containing_oneof
    return (
        field.number,
        field.type,
        field.is_repeated,
        target and target.full_name,
        oneof and oneof.name,
    )


async def test_our_schema_is_dazls_field_by_field(alice: Stubs) -> None:
    ours, services = await reflected(alice.channel)
    theirs = descriptor_pool.Default()
    newer, left_out, seen, pending = set(), set(), set(), []
    for service in set(services) - {"grpc.health.v1.Health"}:
        for method in ours.FindServiceByName(service).methods:
            try:
                twin = theirs.FindMethodByName(method.full_name)
            except KeyError:
                newer.add(method.name)
                continue
            assert method.server_streaming == twin.server_streaming
            pending += [
                (method.input_type, twin.input_type),
                (method.output_type, twin.output_type),
            ]
    while pending:
        message, twin = pending.pop()
        assert message.full_name == twin.full_name
        if message.full_name in seen:
            continue
        seen.add(message.full_name)
        left_out |= {
            f"{twin.name}.{f.name}" for f in twin.fields if f.name not in message.fields_by_name
        }
        for field in message.fields:
            other = twin.fields_by_name.get(field.name)
            if other is None:
                assert field.number not in twin.fields_by_number
                newer.add(f"{message.name}.{field.name}")
                continue
            assert facts(field) == facts(other), field.full_name
            if field.message_type:
                pending.append((field.message_type, other.message_type))
            if field.enum_type:
                assert [(v.name, v.number) for v in field.enum_type.values] == [
                    (v.name, v.number) for v in other.enum_type.values
                ]
    assert len(seen) > 100
    assert (sorted(newer), sorted(left_out)) == (NEWER_THAN_DAZL.split(), NEVER_SENT.split())


async def test_create_and_exercise_checks_each_of_its_parts(alice: Stubs) -> None:
    good = {
        "template_id": name("Kit:Kit:Desk"),
        "create_arguments": record(clerk=alice.value, watchers=v2.Value(list=v2.List())),
        "choice": "Close",
        "choice_argument": v2.Value(record=record()),
    }

    def submit(**changes: Any) -> Awaitable[list[str]]:
        command = v2.CreateAndExerciseCommand(**good | changes)
        return alice.submit(v2.Command(create_and_exercise=command))

    assert len(await submit()) == 1
    for attempt in [
        submit(create_arguments=record()),
        submit(create_arguments=record(clerc=alice.value, watchers=v2.Value(list=v2.List()))),
        submit(choice="Nothing"),
        submit(choice_argument=v2.Value(bool=False)),
    ]:
        await failure(attempt, "INVALID_ARGUMENT", "COMMAND_PREPROCESSING_FAILED", 8)


async def test_trailing_nones_are_left_out_everywhere(alice: Stubs) -> None:
    parcel, none = "Kit:Errands:Parcel", v2.Value(optional=v2.Optional())
    label = {"text": v2.Value(text="up"), "colour": none}
    (held,) = await alice.submit(
        create(parcel, sender=alice.value, label=v2.Value(record=record(**label)), note=none)
    )
    await alice.submit(exercise(parcel, held, "Relabel", **label))
    labelled = v2.InterfaceFilter(
        interface_id=name("Kit:Errands:Labelled"), include_interface_view=True
    )
    filters = v2.Filters(cumulative=[v2.CumulativeFilter(interface_filter=labelled)])
    for verbose in (True, False):
        request = v2.GetActiveContractsRequest(
            active_at_offset=2,
            event_format=v2.EventFormat(filters_for_any_party=filters, verbose=verbose),
        )
        (active,) = [
            x async for x in v2.StateServiceStub(alice.channel).GetActiveContracts(request)
        ]
        created = active.active_contract.created_event
        exercised = (await alice.updates(1, 2, verbose))[0].events[0].exercised
        for shown, labels in [
            (created.create_arguments, ["sender", "label"]),
            (created.interface_views[0].view_value, ["text"]),
            (exercised.choice_argument.record, ["text"]),
            (exercised.exercise_result.record, ["text"]),
        ]:
            assert [field.label for field in shown.fields] == [each * verbose for each in labels]
