"""Turns a client's commands into a submission: names become versions, and values are typed."""

import uuid
from collections.abc import Collection, Iterator

from privity.engine import commands as engine
from privity.engine import values
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf.definitions import Template
from privity.engine.shapes import FieldError, Mismatch
from privity.engine.transaction import Contract
from privity.participant.api.catalog import Catalog, definition_in
from privity.participant.api.context import Context
from privity.participant.api.errors import InvalidField, Refusal
from privity.participant.api.projection import read_blob
from privity.participant.api.schema import commands as c
from privity.participant.api.schema.fields import DamlValue
from privity.participant.api.schema.google import Duration
from privity.participant.records import Origin, Submission
from privity.protocol.envelope import NodeId


def submission_of(
    context: Context, commands: c.Commands, user_id: str, recipients: Collection[NodeId]
) -> Submission:
    """A package name stands for its highest version that this node and `recipients` have vetted."""
    check_synchronizer(context, commands.synchronizer_id)
    reader = _Reader(context.catalog, commands, recipients)
    return Submission(
        origin=_origin(commands, user_id),
        commands=list(reader.commands()),
        read_as=frozenset(commands.read_as),
        workflow_id=commands.workflow_id,
        disclosed_contracts=list(_disclosed(context, commands)),
        preferred_packages=reader.preferred,
        min_ledger_time_us=_min_ledger_time(context, commands),
    )


def check_synchronizer(context: Context, synchronizer_id: str) -> None:
    if synchronizer_id not in ("", own := context.participant.synchronizer_id):
        cause = f"this participant is connected to synchronizer {own} alone"
        raise Refusal("INVALID_PRESCRIBED_SYNCHRONIZER_ID", cause)


class _Reader:
    def __init__(
        self, catalog: Catalog, commands: c.Commands, recipients: Collection[NodeId]
    ) -> None:
        self._catalog = catalog
        self._commands = commands
        self._recipients = recipients
        self.preferred: dict[str, PackageId] = {}
        for package in map(catalog.package, commands.package_id_selection_preference):
            if self.preferred.setdefault(package.name, package.id) != package.id:
                problem = f"two versions of {package.name} are preferred"
                raise FieldError(problem, "package_id_selection_preference")

    def commands(self) -> Iterator[engine.Command]:
        for index, hint in enumerate(self._commands.prefetch_contract_keys):
            try:
                hint.contract_key(self._catalog.key(self._resolve(hint.template_id)))
            except FieldError as error:
                raise error.under("prefetch_contract_keys", index) from None
        for index, command in enumerate(self._commands.commands):
            try:
                yield self._command(command)
            except FieldError as error:
                raise error.under("commands", index) from None

    def _command(self, wrapped: c.Command) -> engine.Command:
        command, catalog = wrapped.command, self._catalog
        type_id = self._resolve(command.template_id)
        if isinstance(command, c.CreateCommand):
            return engine.CreateCommand(type_id, self._payload(type_id, command.create_arguments))
        shape = catalog.shapes.of(catalog.choice(type_id, command.choice).arg_type)
        call = command.choice, values.encode(command.choice_argument(shape))
        if isinstance(command, c.ExerciseCommand):
            return engine.ExerciseCommand(type_id, command.contract_id, *call)
        if isinstance(command, c.ExerciseByKeyCommand):
            key = values.encode(command.contract_key(catalog.key(type_id)))
            return engine.ExerciseByKeyCommand(type_id, key, *call)
        payload = self._payload(type_id, command.create_arguments)
        return engine.CreateAndExerciseCommand(type_id, payload, *call)

    def _payload(self, template_id: Identifier, given: DamlValue) -> bytes:
        if not isinstance(self._catalog.definition(template_id), Template):
            raise Mismatch(f"{template_id} is an interface, not a template", "template_id")
        return values.encode(given(self._catalog.payload(template_id)))

    def _resolve(self, reference: Identifier) -> Identifier:
        type_id = reference
        if reference.package_id.startswith("#"):
            type_id = Identifier(self._version(reference), *reference[1:])
        if self._catalog.definition(type_id) is None:
            raise Mismatch(f"there is no template or interface {reference}", "template_id")
        return type_id

    def _version(self, reference: Identifier) -> PackageId:
        name = reference.package_id[1:]
        if name not in self.preferred:
            # With no version that is vetted, submission will say who has not vetted it.
            versions = self._catalog.vetted_versions(name, self._recipients)
            versions = versions or self._catalog.versions(name)
            fitting = (package for package in versions if definition_in(package, reference))
            self.preferred[name] = next(fitting, versions[0]).id
        return self.preferred[name]


def _origin(commands: c.Commands, user_id: str) -> Origin:
    period = commands.deduplication_period
    if isinstance(period, Duration) and not 0 <= period.microseconds < 2**62:
        raise InvalidField("it is negative, or too long", "deduplication_duration")
    if isinstance(period, int) and period < 0:
        raise Refusal("NEGATIVE_OFFSET", "deduplication_offset is negative")
    return Origin(
        user_id,
        commands.command_id,
        commands.submission_id or str(uuid.uuid4()),
        tuple(sorted(set(commands.act_as))),
        period if isinstance(period, int) else None,
        period.microseconds if isinstance(period, Duration) else None,
    )


def _disclosed(context: Context, commands: c.Commands) -> Iterator[Contract]:
    for index, given in enumerate(commands.disclosed_contracts):
        check_synchronizer(context, given.synchronizer_id)
        try:
            contract = read_blob(given.created_event_blob)
            if given.contract_id not in ("", contract.id):
                raise FieldError("the blob is of another contract", "contract_id")
            if given.template_id and given.template_id[1:] != contract.template_id[1:]:
                raise FieldError("the blob is of another template", "template_id")
        except FieldError as error:
            raise error.under("disclosed_contracts", index) from None
        yield contract


def _min_ledger_time(context: Context, commands: c.Commands) -> int | None:
    if commands.min_ledger_time_rel is None:
        return commands.min_ledger_time_abs
    if commands.min_ledger_time_abs is not None:
        raise FieldError("it cannot be set with min_ledger_time_abs", "min_ledger_time_rel")
    time_us = context.participant.ledger_time_us() + commands.min_ledger_time_rel.microseconds
    if not values.is_scalar(values.TIMESTAMP, time_us):
        raise FieldError("the time is not within the years 1 to 9999", "min_ledger_time_rel")
    return time_us
