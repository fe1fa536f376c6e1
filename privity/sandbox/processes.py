"""A network of daemons, each a process of its own that can be stopped, killed and restarted."""

import json
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Final, Self

from privity.config.files import hold_folder, read_file
from privity.config.loading import CONFIG_FILE
from privity.errors import PrivityError
from privity.protocol.genesis import SEQUENCER
from privity.sandbox.layout import lay_out, temporary_folder
from privity.sandbox.options import SandboxOptions

LOG_FILE: Final = "daemon.log"
_START_TIMEOUT_S: Final = 300.0
_STOP_TIMEOUT_S: Final = 20.0


class DaemonFailed(PrivityError):
    """A daemon has stopped by itself, or has not become ready."""


class ProcessNetwork:
    """A context manager that starts every daemon, and stops them. Its calls block.

    The daemons stop with this process, however it ends. With no folder in the options, a
    temporary one is used.
    """

    def __init__(self, options: SandboxOptions | None = None) -> None:
        self._options = options or SandboxOptions()
        self._stack = ExitStack()
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._log_starts: dict[str, int] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for path in self._options.dars:
                read_file(path, "DAR")
            self.directory = self._options.directory or stack.enter_context(temporary_folder())
            stack.enter_context(hold_folder(self.directory))
            self._layout = lay_out(self.directory, self._options)
            self.nodes = list(self._layout.roles)
            self.ports = self._layout.ports
            stack.callback(self._stop_all)
            for name in self.nodes:
                self._launch(name, self._options.dars if name in self.ports else ())
            self.wait_until_ready(*self.nodes)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def start(self, *names: str, wait: bool = True) -> None:
        """A member is ready once it has caught up, which needs a sequencer."""
        for name in names:
            self._launch(name, ())
        if wait:
            self.wait_until_ready(*names)

    def stop(self, name: str) -> int:
        """Send SIGTERM, and return the exit status."""
        return self._end([name], signal.SIGTERM)[0]

    def kill(self, name: str) -> None:
        self._end([name], signal.SIGKILL)

    def pid(self, name: str) -> int:
        return self._processes[name].pid

    def exited(self) -> dict[str, int]:
        """The exit status of each daemon that has ended without `stop` or `kill`."""
        statuses = {name: process.poll() for name, process in self._processes.items()}
        return {name: status for name, status in statuses.items() if status is not None}

    def wait_for_exit(self) -> dict[str, int]:
        """Block until `exited` has something. Every daemon must have been ready."""
        outputs = {each.stdout: each for each in self._processes.values() if each.stdout}
        if not outputs:
            raise DaemonFailed("every node has stopped")
        for output in select.select(outputs, [], [])[0]:
            if not output.readline():
                outputs[output].wait()
        return self.exited()

    def failure(self, name: str) -> DaemonFailed:
        """Why a daemon has exited, from the end of its log."""
        with (self.directory / name / LOG_FILE).open("rb") as log:
            log.seek(self._log_starts[name])
            text = "\n" + log.read().decode(errors="replace").strip()
        _, found, cause = text.rpartition("\nerror: ")
        if not found:
            cause = f"exited with status {self._processes[name].poll()}{text[-4000:].rstrip()}"
        return DaemonFailed(f"{name}: {cause}")

    def wait_until_ready(self, *names: str) -> None:
        """Once for each start. A daemon's only output is the line that says that it is ready."""
        outputs = {output: name for name in names if (output := self._processes[name].stdout)}
        deadline = time.monotonic() + _START_TIMEOUT_S
        while outputs:
            readable, _, _ = select.select(outputs, [], [], max(0, deadline - time.monotonic()))
            if not readable:
                raise DaemonFailed(f"not ready in time: {', '.join(outputs.values())}")
            for output in readable:
                name = outputs.pop(output)
                if not output.readline():
                    self._processes[name].wait()
                    raise self.failure(name)

    def _launch(self, name: str, dars: Iterable[Path]) -> None:
        if name in self._processes:
            if self._processes[name].poll() is None:
                raise DaemonFailed(f"{name} is running already")
            self.kill(name)
        folder = self.directory / name
        command = [sys.executable, "-P", "-m", "privity", self._layout.roles[name], "run"]
        command += [str(folder.absolute() / CONFIG_FILE), "--stop-at-eof"]
        command += [
            f"--set={key}={_toml(each)}" for key, each in self._layout.overrides[name].items()
        ]
        command += [f"--dar={path}" for path in dars]
        with (folder / LOG_FILE).open("ab") as log:
            self._log_starts[name] = log.tell()
            # In a session of its own, Ctrl-C reaches only this process, which stops them in order.
            self._processes[name] = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,
            )

    def _stop_all(self) -> None:
        roles = self._layout.roles
        self._end([name for name in self._processes if roles[name] != SEQUENCER], signal.SIGTERM)
        self._end(list(self._processes), signal.SIGTERM)

    def _end(self, names: list[str], number: signal.Signals) -> list[int]:
        processes = [self._processes.pop(name) for name in names]
        for process in processes:
            process.send_signal(number)
            # A process that is suspended would not see the signal.
            process.send_signal(signal.SIGCONT)
        for process in processes:
            with process:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_STOP_TIMEOUT_S)
                process.kill()
        return [process.returncode for process in processes]


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{json.dumps(key)} = {_toml(each)}" for key, each in value.items())
        return "{" + ", ".join(pairs) + "}"
    return json.dumps(value, ensure_ascii=False)
