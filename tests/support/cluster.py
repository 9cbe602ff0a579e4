"""A real Ray cluster on loopback, started by the script that containers and Slurm use."""

import secrets
import socket
import sys
import tempfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tests.support.commands import ROOT, environment

NODE_SCRIPT = ROOT / "docker/ray-node.sh"
# In loopback mode `ray start` adds no workers, and out of it Ray takes the machine's LAN address.
# This is the real command with workers allowed and the address kept on loopback.
LOOPBACK_RAY = """
from ray._private import ray_constants, services
from ray.scripts.scripts import main

ray_constants.ENABLE_RAY_CLUSTER = True
services.get_node_ip_address = lambda *_, **__: "127.0.0.1"
main()
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class _Sink(BaseHTTPRequestHandler):
    def do_POST(self):
        self.send_response(200)
        self.end_headers()


@contextmanager
def cluster_environment():
    """A head sends one usage report even with the statistics off, so that goes to a local sink."""
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), _Sink) as sink,
        tempfile.TemporaryDirectory(
            dir="/tmp",
            ignore_cleanup_errors=True,  # socket paths must be short
        ) as temporary,
    ):
        threading.Thread(target=sink.serve_forever, daemon=True).start()
        (ray := Path(temporary, "bin", "ray")).parent.mkdir()
        ray.write_text(f"#!{sys.executable}\n{LOOPBACK_RAY}")
        ray.chmod(0o755)
        yield environment(
            PATH=f"{ray.parent}:{environment()['PATH']}",
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
            RAY_USAGE_STATS_ENABLED="0",
            RAY_USAGE_STATS_REPORT_URL=f"http://127.0.0.1:{sink.server_port}",
            RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
            RAY_AUTH_MODE="token",
            RAY_AUTH_TOKEN=secrets.token_hex(16),
            RAY_TMPDIR=temporary,
            # So that a lost node is noticed in seconds.
            RAY_health_check_period_ms="1000",
            RAY_health_check_initial_delay_ms="0",
        )
        sink.shutdown()


def node(role, address, *options):
    """Ports are left to the system, as several nodes share this machine."""
    ports = [
        "--min-worker-port=0",
        "--max-worker-port=0",
        f"--dashboard-agent-listen-port={free_port()}",
    ]
    return ["bash", str(NODE_SCRIPT), role, address, *ports, *options]
