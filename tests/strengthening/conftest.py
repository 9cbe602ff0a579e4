import pytest

from pipeline import load_network
from tests.support.strengthening import town_files


@pytest.fixture
def town(tmp_path):
    return load_network("files", town_files(tmp_path))


@pytest.fixture
def damage(town, tmp_path):
    """Scenarios a and b each lose 10 in power and 100 in water, and c loses 100 in water."""
    return tmp_path / "damage.csv"
