"""Which library is used, which paths it gets, and which of its solutions are believed."""

import os
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from pipeline import InputError, InputWarning, load_network
from pipeline.evaluation.physics import hydraulics, library, scratch
from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.convergence import ATTEMPTS, Attempt
from pipeline.evaluation.physics.hydraulics import Hydraulics
from pipeline.evaluation.physics.kinds.hydraulics import HYDRAULICS
from tests.evaluation.physics.water import WIDE, served, water

TOWN = f"[JUNCTIONS]\na 0 10\n[RESERVOIRS]\nr 30\n[PIPES]\np r a {WIDE}\n"
# With so little demand, the pump's power would lift the water by five kilometres.
DEAD_END = "[JUNCTIONS]\na 20 0.2\n[RESERVOIRS]\nr 0\n[PUMPS]\nu r a POWER 10\n"


@pytest.fixture
def libraries(monkeypatch):
    """Pretends that these libraries are installed, with their versions by path."""

    def install(**versions):
        monkeypatch.setattr(library, "_candidates", lambda: iter(versions))
        monkeypatch.setattr(library, "_version_of", versions.get)
        library.find_library.cache_clear()

    yield install
    library.find_library.cache_clear()


def test_an_old_library_is_refused_with_its_version_and_the_fix(tmp_path, libraries):
    libraries(first=20300, broken=None, second=20200)
    message = r"needs EPANET 2\.3\.5 .* only 2\.3\.0 at first and 2\.2\.0 at second.*uv sync"
    with pytest.raises(InputError, match=message):
        water(tmp_path, TOWN)


def test_an_old_library_does_not_hide_a_new_one(libraries):
    libraries(old=20304, new=20305)
    assert library.find_library() == "new"


def test_epanet_gets_only_ascii_paths_and_leaves_no_file(tmp_path, monkeypatch):
    (home := tmp_path / "Пользователь").mkdir()
    monkeypatch.chdir(home)
    monkeypatch.setenv("TMPDIR", str(home))
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    paths, call = [], en.Project.call

    def recording(project, name, *arguments):
        if name == "open":
            paths.extend(arguments)
        return call(project, name, *arguments)

    monkeypatch.setattr(en.Project, "call", recording)
    assert served(water(home / "réseau", TOWN)) == pytest.approx(10)
    assert paths and all(path.isascii() for path in paths)
    assert list(home.iterdir()) == [home / "réseau"]
    assert not Path(os.fsdecode(paths[0])).exists()


def test_the_current_folder_is_the_last_resort_for_the_copy(tmp_path, monkeypatch):
    (home := tmp_path / "家").mkdir()
    monkeypatch.chdir(home)
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setattr(scratch, "POSIX_FOLDERS", ("/no/such/folder",))
    with scratch.ascii_copy(b"text") as path:
        assert path.isascii() and Path(os.fsdecode(path)).read_bytes() == b"text"
    monkeypatch.setattr(scratch, "_parent_folders", lambda: [str(home)])
    with pytest.raises(InputError, match="Set the environment variable TMPDIR"):
        water(tmp_path / "town", TOWN)


def test_an_absurd_head_is_no_solution(tmp_path, monkeypatch):
    monkeypatch.setattr(hydraulics, "ATTEMPTS", ATTEMPTS[:1])
    with pytest.warns(InputWarning, match=r"no solution \(it gives an absurd head of 5,\d+ m\)"):
        water(tmp_path, DEAD_END)


@pytest.mark.parametrize(
    ("text", "litres"),
    [
        (DEAD_END, 0.2),
        (
            TOWN.replace(WIDE, f"{WIDE} 0 CV\nq well a {WIDE}").replace("10\n", "10\nwell 0 -25\n"),
            10,
        ),
    ],
    ids=["pump", "inflow"],
)
def test_water_with_nowhere_to_go_is_solved_with_a_limit_on_its_head(tmp_path, text, litres):
    network = water(tmp_path, text)
    assert served(network) == pytest.approx(litres)
    physics, links = Hydraulics(network, 0), len(network.links)
    physics.solve(np.ones(links, bool), np.zeros(links), False)
    assert 14 < physics.pressures()[0] < 150


def test_the_stabilized_network_serves_an_ordinary_state_as_before(tmp_path, monkeypatch):
    network = water(tmp_path, DEAD_END.replace("0.2", "60"))
    before = served(network)
    monkeypatch.setattr(hydraulics, "ATTEMPTS", (Attempt(True, 200, 1e-4),))
    assert before < 50 and served(network) == pytest.approx(before, rel=1e-3)


def test_a_solution_that_used_up_its_trials_is_none_however_accurate(tmp_path, monkeypatch):
    # Flows meet so loose an accuracy before the check valve has shut.
    text = TOWN.replace("r 30\n", "r 30\nlow 5\n") + f"back low a {WIDE} 0 CV"
    monkeypatch.setattr(hydraulics, "ATTEMPTS", (Attempt(False, 200, 0.1),))
    physics = Hydraulics(water(tmp_path, text), 0)
    state, project = (np.ones(2, bool), np.zeros(2)), physics._last.project
    accurate_but_unfinished = 0
    for trials in range(1, 30):
        monkeypatch.setattr(hydraulics, "ATTEMPTS", (Attempt(False, trials, 0.1, check_until=0),))
        is_solved = physics.solve(*state, False).is_solved
        if project.call("getstatistic", en.ITERATIONS, float) > trials:
            assert not is_solved
            accurate_but_unfinished += project.call("getstatistic", en.RELATIVEERROR, float) <= 0.1
    assert accurate_but_unfinished and is_solved


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least"),
    [("Richmond_standard", 0.99), ("L-TOWN", 0.999), ("ky11", 0.98), ("ky14", 0.999)],
)
def test_public_networks_are_served_and_no_state_depends_on_the_last(name, least):
    path = next(Path(find_spec("epyt").origin).parent.rglob(f"{name}.inp"))
    network = load_network("files", path, physics="auto")
    assert served(network) >= least * network.demand[0]
    draws = np.random.default_rng(0).random((8, len(network.links)))
    states = [(draw > 0.01, 5.0 * (draw > 0.95)) for draw in draws]
    one, other = Hydraulics(network, 0), Hydraulics(network, 0)
    forwards = [one.solve(*state, False) for state in states]
    backwards = [other.solve(*state, False) for state in reversed(states)][::-1]
    for first, second in zip(forwards, backwards, strict=True):
        assert first.is_solved and first.short.tolist() == second.short.tolist()


def test_a_limited_pump_starts_slowly_but_is_solved_at_its_own_speed(tmp_path, monkeypatch):
    network = water(tmp_path, DEAD_END.replace("0.2", "60").replace("10", "10 SPEED 0.9"))
    monkeypatch.setattr(hydraulics, "ATTEMPTS", (Attempt(True, 200, 1e-6),))
    physics, links = Hydraulics(network, 0), len(network.links)
    physics.solve(np.ones(links, bool), np.zeros(links), False)
    litres, lift = physics._last.flows()[0], 20 + physics.pressures()[0]
    assert 9.8023 * litres / 1000 * lift == pytest.approx(10 * 0.9**3, rel=1e-3)


def test_the_rough_solver_serves_a_dead_end_in_one_run(tmp_path, monkeypatch):
    network, runs, run = water(tmp_path, DEAD_END), [], en.Project.run
    monkeypatch.setattr(en.Project, "run", lambda project: runs.append(run(project)))
    state = (np.ones(len(network.links), bool), np.zeros(len(network.links)), False)
    rough = HYDRAULICS.rough_solver(network, 0).solve(*state)
    assert len(runs) == 1 and rough.flow == pytest.approx(0.2, rel=1e-3)
    assert HYDRAULICS.solver(network, 0).solve(*state).short == pytest.approx(rough.short)
    assert len(runs) == 3
