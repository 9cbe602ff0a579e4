"""Starts a private Ray that stays on loopback, or joins a cluster."""

from __future__ import annotations

import logging
import os
import secrets
import signal
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from pipeline.core.errors import PipelineError

# Ray reads these when it is imported.
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, Ray would upload the folder and build an environment for every worker.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_AUTH_MODE": "token"}
STORE_BYTES = 200 * 2**20  # tasks and results are small; Ray would take a third of the memory


@contextmanager
def ray_session(address: str | None, cpus: int | None) -> Iterator[None]:
    os.environ.update(QUIET)
    if address is None:
        os.environ.update(LOOPBACK, RAY_AUTH_TOKEN=secrets.token_hex(32))
    import ray

    before = set(psutil.Process().children(recursive=True))
    try:
        if address is None:
            _start(cpus)
        else:
            _join(address)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # Ray puts its own in place
        yield
    except SystemExit:  # Ray's handler, on a SIGTERM while it starts
        raise KeyboardInterrupt from None
    finally:
        started = set(psutil.Process().children(recursive=True)) - before
        ray.shutdown()
        # A worker inside a solver, or a start that was interrupted, outlives the shutdown.
        for process in started:
            with suppress(psutil.Error):
                process.kill()


def _start(cpus: int | None) -> None:
    import ray

    home = os.environ.get("HOME")
    with tempfile.TemporaryDirectory() as decoy:
        # Finding this file, Ray does not ask metadata addresses which cloud it is on.
        Path(decoy, "ray_bootstrap_config.yaml").write_text("{}")
        os.environ["HOME"] = decoy
        try:
            ray.init(
                address="local",
                num_cpus=cpus,
                include_dashboard=False,
                object_store_memory=STORE_BYTES,
                logging_level=logging.ERROR,
                log_to_driver=False,
                runtime_env={"env_vars": {"HOME": home}} if home else None,  # for gurobi.lic
            )
        except Exception as error:
            raise PipelineError(
                f"Ray could not start: {error}. Check that RAY_TMPDIR (by default /tmp) is "
                "short, writable and has room."
            ) from None
        finally:
            os.environ.pop("HOME")
            os.environ.update({"HOME": home} if home else {})


def _join(address: str) -> None:
    import ray

    try:
        place = urlsplit(address if "://" in address else f"//{address}")
        if place.port:  # Ray itself would keep trying for many minutes
            socket.create_connection((place.hostname, place.port), timeout=20).close()
        ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
    except Exception as error:  # Ray raises many kinds
        cause = (str(error).strip() or type(error).__name__).split("\n")[0]
        raise PipelineError(
            f"Cannot join the Ray cluster at {address} ({cause}). Check ray.address or "
            "RAY_ADDRESS, and for a cluster with a token set RAY_AUTH_MODE=token and "
            "RAY_AUTH_TOKEN."
        ) from None
