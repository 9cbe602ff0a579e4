"""Private views of the network and the disk, for tests that must really take things away."""

import shutil
import subprocess

import pytest


def isolated(kind, setup, words):
    """`words` as a command in a new namespace, after the shell line `setup`."""
    start = ["unshare", "--map-root-user", kind, "sh", "-c", f'{setup} && exec "$@"', "sh"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*start, "true"], capture_output=True).returncode
    ):
        pytest.skip(f"this machine does not allow `unshare {kind}` with `{setup}`")
    return [*start, *map(str, words)]
