"""Against a moto server on loopback."""

import json
import subprocess
import sys
import uuid

import boto3
import pytest

from pipeline.core.errors import StorageError
from pipeline.store import lock
from pipeline.store.folder import Folder
from tests.support.cluster import free_port, listens
from tests.support.commands import (
    SMALL,
    assert_same_results,
    background,
    command,
    environment,
    run,
    sweep,
    wait_until,
)

pytestmark = pytest.mark.xdist_group("s3")


@pytest.fixture(scope="module")
def aws():
    port = free_port()
    words = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with background(words, stderr=subprocess.DEVNULL):
        wait_until(lambda: listens(port))
        yield {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "hunter2",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }


@pytest.fixture
def bucket(aws, monkeypatch):
    for name in ("AWS_ENDPOINT_URL_S3", "AWS_PROFILE", "AWS_REGION", "AWS_SESSION_TOKEN"):
        monkeypatch.delenv(name, raising=False)
    for name, value in aws.items():
        monkeypatch.setenv(name, value)
    s3 = boto3.resource("s3", endpoint_url=aws["AWS_ENDPOINT_URL"])
    return s3.create_bucket(Bucket=uuid.uuid4().hex)


def test_a_killed_run_resumes(aws, bucket, undisturbed, tmp_path):
    output, env = f"s3://{bucket.name}/my run", environment(**aws)
    with background(command("sweep", *SMALL, "batch_size=1", output=output), env):
        wait_until(lambda: list(bucket.objects.filter(Prefix="my run/shards/outcomes/")))
    resumed = sweep(*SMALL, output=output, env=env).stderr
    assert ", 0 already" not in resumed and ": 0 scenarios" not in resumed
    for entry in bucket.objects.all():
        if not entry.key.endswith("/"):
            (tmp_path / entry.key).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / entry.key).write_bytes(entry.get()["Body"].read())
    assert_same_results(tmp_path / "my run", undisturbed)
    assert "hunter2" not in (tmp_path / "my run/manifest.json").read_text()
    assert "agree exactly" in run("compare", output, undisturbed, env=env).stdout


def test_a_live_lease_keeps_others_out_and_a_dead_one_does_not(bucket, monkeypatch):
    monkeypatch.setattr(lock, "BEAT", 0.05)
    folder = Folder.at(f"s3://{bucket.name}/run")
    with lock.exclusive(folder), pytest.raises(StorageError, match="Another run"):
        lock.exclusive(folder).__enter__()
    monkeypatch.setattr(lock, "EXPIRY", 0.2)
    folder.write(f"{lock.LEASES}/gone", json.dumps({"machine": "preempted", "pid": 1}).encode())
    with lock.exclusive(folder) as token:
        assert folder.names(lock.LEASES) == [token]


def test_a_missing_bucket_gets_a_clear_error(aws):
    said = sweep(*SMALL, output="s3://absent/run", env=environment(**aws), status=1).stderr
    assert "Check the bucket" in said
