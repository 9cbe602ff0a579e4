import gc
import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from pipeline.config.compose import read_settings
from pipeline.engines.warm import uncached
from pipeline.methods.solving import warm_up
from tests.support.commands import SMALL
from tests.support.runs import make_run

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    # Compile once, before the test workers and the commands that they start all try to.
    if uncached() and not hasattr(session.config, "workerinput"):
        warm_up(is_plain=False)


def pytest_collection_finish():
    gc.freeze()  # or every collection of garbage would go through all the imported libraries


@pytest.fixture(scope="session")
def default_settings():
    return read_settings([])


@pytest.fixture(scope="session")
def shared():
    """The folder with the real data and the audit, which are not part of this repository."""
    if not os.environ.get("PIPELINE_TEST_DATA"):
        pytest.skip("PIPELINE_TEST_DATA does not name the folder with the real data")
    return Path(os.environ["PIPELINE_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """A small finished run, made without Ray. Copy it before changing it."""
    return make_run(tmp_path_factory.mktemp("undisturbed"), *SMALL, "batch_size=4")
