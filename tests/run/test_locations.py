"""A location that cannot work is refused before any request is made."""

from pathlib import Path

import pytest

from pipeline import aggregate, compare, open_run, plan, sweep
from pipeline.core.errors import InputError, StorageError
from pipeline.store import folder as folders
from pipeline.store import lock
from pipeline.store.folder import Folder

REFUSED = {
    "s3://bucket/.": "is . or ..",
    "s3://bucket/./run": "is . or ..",
    "s3://bucket/a/../run": "is . or ..",
    "s3://bucket/run/../": "is . or ..",
    "s3://bucket//run": "two slashes",
    "s3://bucket/s3://bucket/run": "two slashes",
    "s3://./run": "start with a bucket",
    "s3://../run": "start with a bucket",
    "s3://host:9000/run": "start with a bucket",
    "s3://my bucket/run": "start with a bucket",
    "s3://bucket/a\nb": "control character",
    "s3://bucket/caf\udce9": "not valid UTF-8",
    "s3://bucket/" + "é" * 513: "1,024 bytes",
    "s3://": "not supported",
    "s3:////": "not supported",
    "S3://bucket/run": "not supported",
    str(Path("s3://bucket/run").as_posix()): "both slashes",
    "~no-such-user-here/run": "home folder",
    "caf\udce9": "not valid UTF-8",
    "a\x00b": "not valid UTF-8",
}


@pytest.fixture(autouse=True)
def no_requests(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(folders, "_s3", lambda *_: pytest.fail("S3 would have been contacted"))


@pytest.mark.parametrize(("location", "cause"), REFUSED.items(), ids=lambda text: ascii(text[:30]))
def test_open_run_refuses_with_the_cause(location, cause):
    with pytest.raises(InputError) as caught:
        open_run(location)
    assert cause in str(caught.value)


@pytest.mark.parametrize("path", ["s3://bucket/./run", "s3://bucket/..", "s3://bucket//run"])
@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        (sweep, "network=example output={}"),
        (sweep, "-m network=example seed=0,1 output={}"),
        (plan, "network=example only=0 output={}"),
        (aggregate, "output={}"),
        (compare, "{} other"),
        (compare, "other {}"),
        (compare, "one other verdict={}/verdict.json"),
    ],
)
@pytest.mark.slow
def test_every_command_refuses(command, arguments, path):
    with pytest.raises(InputError, match=r"S3 does not resolve|two slashes"):
        command.main(arguments.format(path).split())


@pytest.mark.parametrize("root", ["bucket", "bucket/my run", "Old_Bucket/.a/b../...", "b.c/é=1+2"])
def test_other_paths_are_kept_as_they_are(root):
    assert str(Folder.at(f"s3://{root}/")) == f"s3://{root}"


@pytest.mark.parametrize("scheme", ["s3", "https"])
def test_a_secret_in_a_location_is_not_repeated(scheme):
    with pytest.raises(InputError, match="environment variables") as caught:
        Folder.at(f"{scheme}://key:hunter2@bucket//run")
    assert "hunter2" not in str(caught.value)


def test_a_file_needs_a_name():
    with pytest.raises(InputError, match="name of the file"):
        compare.main(["one", "other", "verdict=s3://bucket/run/"])


def test_a_store_that_never_lists_the_lease_is_given_up(monkeypatch):
    class Forgetful(Folder):
        def names(self, folder=""):
            return []

        def write(self, name, data):
            pass

        def delete(self, name):
            pass

    monkeypatch.setattr(lock, "BEAT", 0)
    with pytest.raises(StorageError, match="does not show in its listing"):
        lock.exclusive(Forgetful("bucket/run", s3=True)).__enter__()
