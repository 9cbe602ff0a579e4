"""Starts a private Ray that stays on loopback, or joins a cluster."""

from __future__ import annotations

import logging
import os
import secrets
import signal
import site
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from pipeline.core.errors import ClusterLost, PipelineError

# Ray reads these when it is imported.
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, Ray would upload the folder and build an environment for every worker.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_AUTH_MODE": "token"}
HOMES = ("HOME", "USERPROFILE")  # Windows reads the second
SILENCE = 15.0  # seconds; Ray itself ends the driver after 60
STORE_BYTES = 200 * 2**20  # tasks and results are small; Ray would take a third of the memory


@contextmanager
def ray_session(
    address: str | None, cpus: int | None, on_lost: Callable[[str], None]
) -> Iterator[None]:
    """`on_lost` is called from another thread if the head goes, and should end the process.

    Ray's calls would by then hang, or end the process without a word.
    """
    os.environ.update(QUIET)
    if address is None:
        os.environ.update(LOOPBACK, RAY_AUTH_TOKEN=secrets.token_hex(32))
    import ray

    before = set(psutil.Process().children(recursive=True))
    over = threading.Event()

    known: set[psutil.Process] = set()

    def started() -> set[psutil.Process]:
        """Also those whose parent has died since."""
        known.update(set(psutil.Process().children(recursive=True)) - before)
        return known.copy()

    def watch(head: str) -> None:
        heard = time.monotonic()
        while not over.wait(1):
            running = started()
            if _answers(head):
                heard = time.monotonic()
            elif time.monotonic() - heard > SILENCE:
                _kill(running)
                on_lost(f"The Ray head at {head} is gone.")

    try:
        if address is None:
            _start(cpus)
        else:
            _join(address)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # Ray puts its own in place
        head = ray.get_runtime_context().gcs_address
        threading.Thread(target=watch, args=[head], daemon=True).start()
        yield
    except SystemExit:  # Ray's handler, on a SIGTERM while it starts
        raise KeyboardInterrupt from None
    except (ray.exceptions.RayError, ConnectionError) as error:
        raise ClusterLost(
            f"The Ray head or this machine's node is gone ({type(error).__name__})."
        ) from None
    finally:
        left = started()
        ray.shutdown()
        over.set()
        _kill(left)  # a worker inside a solver, or an interrupted start, outlives the shutdown


def _kill(processes: set[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _answers(head: str) -> bool:
    host, _, port = head.rpartition(":")
    with suppress(OSError):
        socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
        return True
    return False


def usable_cores() -> int | None:
    """Ray counts the machine's cores, whatever the affinity. None if that is right."""
    with suppress(AttributeError, psutil.Error):  # macOS has no affinity
        if (allowed := len(psutil.Process().cpu_affinity())) < (psutil.cpu_count() or 0):
            return allowed
    return None


@contextmanager
def decoy_home() -> Iterator[dict[str, str]]:
    """Finding a bootstrap file there, Ray does not ask metadata addresses which cloud it is on.

    Gives the real values, which workers need for gurobi.lic and the cache.
    """
    real = {name: os.environ[name] for name in HOMES if name in os.environ}
    os.environ.setdefault("PYTHONUSERBASE", site.getuserbase())  # or `pip --user` would be hidden
    with tempfile.TemporaryDirectory() as decoy:
        Path(decoy, "ray_bootstrap_config.yaml").write_text("{}")
        os.environ.update(dict.fromkeys(HOMES, decoy))
        try:
            yield real
        finally:
            for name in HOMES:
                del os.environ[name]
            os.environ.update(real)


def _start(cpus: int | None) -> None:
    import ray

    with decoy_home() as homes:
        try:
            ray.init(
                address="local",
                num_cpus=cpus or usable_cores(),
                include_dashboard=False,
                object_store_memory=STORE_BYTES,
                logging_level=logging.ERROR,
                log_to_driver=False,
                runtime_env={"env_vars": homes} if homes else None,
            )
        except Exception as error:
            raise PipelineError(
                f"Ray could not start: {error}. Check that RAY_TMPDIR (by default /tmp) is "
                "short, writable and has room."
            ) from None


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
