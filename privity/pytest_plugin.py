"""The fixture `privity_network`. Every run of pytest loads this module, so it imports little."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from privity.errors import PrivityError

if TYPE_CHECKING:
    from privity.testing import Network


@dataclass(frozen=True, kw_only=True)
class _Marks:
    """The arguments of `pytest.mark.privity`. Paths are relative to the test's file."""

    participants: int = 1
    project: str | Path | None = None
    dars: Sequence[str | Path] | None = None
    kafka: str | None = None
    static_time: bool = False
    compat: str = "paper"
    settings: Mapping[str, object] = field(default_factory=dict)
    audit: bool = True


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("privity").addoption(
        "--privity-kafka",
        metavar="HOST:PORT",
        help="order each test's network through these Kafka brokers, not the embedded log",
    )


def pytest_configure(config: pytest.Config) -> None:
    names = ", ".join(each.name for each in fields(_Marks))
    config.addinivalue_line("markers", f"privity({names}): the network of privity_network")


@pytest.fixture
def privity_network(request: pytest.FixtureRequest) -> Iterator["Network"]:
    """A fresh network, with the project's Daml built and uploaded. It is audited afterwards."""
    marks = _marks_of(request.node)
    kafka = request.config.getoption("privity_kafka")
    try:
        with _start(marks, request.path.parent, kafka) as network:
            yield network
            if marks.audit:
                network.audit()
    except PrivityError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None


def _marks_of(test: pytest.Item) -> _Marks:
    """A test's own mark overrides its class's, and that its module's."""
    given: dict[str, Any] = {}
    for mark in reversed(list(test.iter_markers("privity"))):
        given.update(mark.kwargs)
        if mark.args or given.keys() - {each.name for each in fields(_Marks)}:
            names = ", ".join(each.name for each in fields(_Marks))
            pytest.fail(f"pytest.mark.privity takes only these keywords: {names}", pytrace=False)
    marks = _Marks(**given)
    if marks.participants < 1 or marks.compat not in ("paper", "canton"):
        pytest.fail("participants is at least 1, and compat is paper or canton", pytrace=False)
    return marks


def _start(marks: _Marks, folder: Path, default_kafka: str | None) -> "Network":
    from privity.sandbox.options import SandboxOptions
    from privity.testing import Network, build_dars

    dars = [folder / dar for dar in marks.dars or ()]
    if marks.project is not None or marks.dars is None:
        dars += build_dars((folder / (marks.project or _nearest_project(folder))).resolve())
    kafka = marks.kafka or default_kafka
    return Network(
        SandboxOptions(
            participants=marks.participants,
            dars=dars,
            kafka=kafka.split(",") if kafka else (),
            parameters={"static_time": marks.static_time, "compat": marks.compat},
            settings=marks.settings,
            keep_log=marks.audit,
        )
    )


def _nearest_project(start: Path) -> Path:
    for folder in (start, *start.parents):
        if (folder / "daml.yaml").exists() or (folder / "multi-package.yaml").exists():
            return folder
    raise PrivityError(
        f"there is no daml.yaml in {start} or above it: name the project with"
        " pytest.mark.privity(project=...), or give dars=[...]"
    )
