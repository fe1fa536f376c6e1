"""A sandbox's folder: founds a network in it or resumes one, and picks this run's ports."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from privity.config.files import ConfigError
from privity.config.founding import GENESIS_FILE, Plan, found
from privity.config.loading import CONFIG_FILE, load_settings
from privity.config.postgres import open_postgres, url_settings
from privity.config.public_files import read_genesis
from privity.config.settings import NodeSettings, SequencerSettings, split_address
from privity.errors import PrivityError
from privity.participant.api.settings import Ports
from privity.protocol.genesis import MEDIATOR, SEQUENCER, Parameters
from privity.sandbox.options import LOOPBACK, SandboxOptions, free_ports, is_free


@dataclass
class Layout:
    # By folder name, in the order in which to start the nodes.
    roles: dict[str, str]
    ports: dict[str, Ports]
    # What differs in this run from each node's configuration file.
    overrides: dict[str, dict[str, object]] = field(default_factory=dict)

    def named(self, role: str) -> list[str]:
        return [name for name, own in self.roles.items() if own == role]


def lay_out(directory: Path, options: SandboxOptions) -> Layout:
    """The caller holds the folder."""
    if (directory / GENESIS_FILE).exists():
        layout = _resume(directory, options)
    else:
        ports = options.api_ports(options.participants or 1)
        addresses = [f"{LOOPBACK}:{port}" for port in free_ports(options.sequencers)]
        parameters = Parameters(**options.parameters)
        postgres = {"participant": options.postgres} if options.postgres else {}
        plan = Plan(ports, addresses, options.mediators, options.kafka, parameters, postgres)
        roles = found(directory, plan)
        layout = Layout(roles, {})
        layout.ports = dict(zip(layout.named("participant"), ports, strict=True))
    layout.overrides = {name: {} for name in layout.roles}
    for step, (name, each) in enumerate(layout.ports.items()):
        layout.overrides[name] = {"api.http_port": each.http, "api.grpc_port": each.grpc}
        layout.overrides[name].update(_own_settings(options.settings, step))
        if options.postgres:
            layout.overrides[name].update(_postgres_overrides(directory / name, options.postgres))
    _place_sequencers(directory, options, layout)
    return layout


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """For a sandbox that keeps nothing, in PostgreSQL either."""
    with tempfile.TemporaryDirectory(prefix="privity-") as name:
        try:
            yield Path(name)
        finally:
            for path in Path(name).glob(f"*/{CONFIG_FILE}"):
                with suppress(PrivityError):
                    if postgres := load_settings(path, NodeSettings).postgres:
                        with closing(open_postgres(postgres, owner=False)) as database:
                            database.drop()


def _own_settings(shared: Mapping[str, object], step: int) -> dict[str, object]:
    """Participants cannot share a port for monitoring, so it counts up like the API's ports."""
    own = dict(shared)
    if isinstance(address := own.get("monitoring.listen"), str):
        # The daemon explains an address that is none.
        with suppress(ValueError):
            port = split_address(address)[1] + step
            own["monitoring.listen"] = f"{address.rpartition(':')[0]}:{port}"
    return own


def _postgres_overrides(folder: Path, url: str) -> dict[str, object]:
    if load_settings(folder, NodeSettings).postgres is None:
        raise ConfigError(f"the participant in {folder} keeps its store in SQLite, not PostgreSQL")
    return {f"postgres.{name}": value for name, value in url_settings(url, folder).items()}


def _resume(directory: Path, options: SandboxOptions) -> Layout:
    genesis = read_genesis(directory / GENESIS_FILE)
    for name, wanted in options.parameters.items():
        if (actual := getattr(genesis.parameters, name)) != wanted:
            raise ConfigError(
                f"the network in {directory} was founded with {name} = {actual}, which is for good"
            )
    names = {path.parent.name for path in directory.glob(f"*/{CONFIG_FILE}")}
    names |= {SEQUENCER, MEDIATOR, *(identity.node for identity in genesis.identities[3:])}
    roles = {
        name: str(load_settings(directory / name / CONFIG_FILE, NodeSettings).__struct_config__.tag)
        for name in sorted(names, key=lambda name: (len(name), name))
    }
    order = (SEQUENCER, MEDIATOR, "participant")
    layout = Layout({name: role for role in order for name in roles if roles[name] == role}, {})
    participants = layout.named("participant")
    if options.participants not in (None, len(participants)):
        raise ConfigError(
            f"the network in {directory} has {len(participants)} participants,"
            f" not {options.participants}"
        )
    layout.ports = dict(zip(participants, options.api_ports(len(participants)), strict=True))
    return layout


def _place_sequencers(directory: Path, options: SandboxOptions, layout: Layout) -> None:
    """A sequencer keeps its address if it can, since tools find it in the configuration."""
    addresses, moved = [], False
    for name in layout.named(SEQUENCER):
        settings = load_settings(directory / name, SequencerSettings)
        if options.kafka:
            if settings.kafka is None:
                raise ConfigError(f"the network in {directory} uses the embedded log, not Kafka")
            layout.overrides[name]["kafka.brokers"] = list(options.kafka)
        address = settings.listen
        if not is_free(*split_address(address)):
            address, moved = f"{LOOPBACK}:{free_ports(1)[0]}", True
            layout.overrides[name]["listen"] = address
        addresses.append(address)
    if moved:
        for name in (*layout.named(MEDIATOR), *layout.named("participant")):
            layout.overrides[name]["sequencers.addresses"] = addresses
