"""Starts `feiqian dev` and other local servers, and ends them again."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import requests

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
FEIQIAN = TARGET / "external" / "feiqian"
MAX_WAIT_SECS = 120

Found = TypeVar("Found")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(poll: Callable[[], Found | None], what: str) -> Found:
    """Calls `poll` until it returns a true value, and returns that value."""
    deadline = time.monotonic() + MAX_WAIT_SECS
    while time.monotonic() < deadline:
        if found := poll():
            return found
        time.sleep(0.1)
    raise TimeoutError(f"gave up waiting for {what}")


@contextmanager
def process(
    command: Sequence[str | Path], folder: Path, env: Mapping[str, str] | None = None
) -> Iterator[subprocess.Popen]:
    """Runs a command in `folder`, writing to `output.log` there. Its children end with it."""
    with (folder / "output.log").open("ab") as log:
        child = subprocess.Popen(
            command, cwd=folder, env=env, stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield child
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()


@contextmanager
def server(
    command: Sequence[str | Path], folder: Path, url: str, env: Mapping[str, str] | None = None
) -> Iterator[None]:
    """As `process`, once `url` answers 200."""
    with process(command, folder, env) as child:

        def is_ready() -> bool:
            assert child.poll() is None, (folder / "output.log").read_text()
            with suppress(requests.ConnectionError):
                return requests.get(url, timeout=MAX_WAIT_SECS).ok
            return False

        eventually(is_ready, url)
        yield


@dataclass
class Dev:
    """A running `feiqian dev`."""

    url: str
    sandbox_url: str
    data: Path

    def control(self, name: str, **body: object) -> Any:  # noqa: ANN401
        """Calls a sandbox control: POST with a body, GET without."""
        method, url = "POST" if body else "GET", f"{self.sandbox_url}/control/{name}"
        answer = requests.request(method, url, json=body or None, timeout=MAX_WAIT_SECS)
        assert answer.ok, answer.text
        return answer.json()

    def ops(self, path: str, **body: object) -> Any:  # noqa: ANN401
        """Calls the operators' API as the demo merchant: POST with a body, GET without."""
        method, url = "POST" if body else "GET", f"{self.url}/ops/{path}"
        headers = {"Authorization": "Bearer demo-operator"}
        answer = requests.request(
            method, url, json=body or None, headers=headers, timeout=MAX_WAIT_SECS
        )
        assert answer.ok, answer.text
        return answer.json()

    def function_env(self) -> dict[str, str]:
        lines = (self.data / "function.env").read_text().splitlines()
        return dict(line.split("=", 1) for line in lines if "=" in line and line[0] != "#")


@contextmanager
def run_dev(folder: Path, *flags: str | Path, executable: Path = FEIQIAN) -> Iterator[Dev]:
    port, sandbox_port = free_port(), free_port()
    dev = Dev(f"http://127.0.0.1:{port}", f"http://127.0.0.1:{sandbox_port}", folder / ".feiqian")
    command = [executable, "dev", "--port", str(port), "--sandbox-port", str(sandbox_port), *flags]
    with server(command, folder, f"{dev.url}/healthz"):
        yield dev
