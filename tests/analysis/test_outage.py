"""A study's outage, in the units of a plan's."""

import json

import pandas as pd
import pytest

from pipeline import aggregate
from pipeline.report.style import amount
from tests.support.files import folder_of
from tests.support.runs import make_run

NODES = "layer,id,supply (L/s)\nwater,well,50\nwater,town,-10\nwater,island,-5\n"


@pytest.mark.slow
def test_it_follows_changing_demand_and_leaves_out_what_is_never_served(tmp_path):
    tables = {"nodes_csv": NODES, "links_csv": "layer,source,target\nwater,well,town\n"}
    net = folder_of(
        tmp_path / "net", **tables, changes_csv="layer,node,from,demand\nwater,town,2,30\n"
    )
    (tmp_path / "damage.csv").write_text("scenario,node,duration\na,well,1\nb,well,3\n")
    settings = ["network=files", f"network.path={net}", f"damage.path={tmp_path}/damage.csv"]
    run = make_run(tmp_path / "run", *settings, "step=1 hour", "methods=[inrg_br]")
    row = pd.read_parquet(run / "tables/outage.parquet").iloc[0]
    assert (row.outage, row.unit) == (pytest.approx(3.6 * (10 + 10 + 10 + 30) / 2), "m³")


@pytest.mark.slow
def test_a_manifest_of_an_earlier_release_gives_the_same(tmp_path):
    run = make_run(tmp_path, "network=example")
    before, manifest = (run / "tables/outage.csv").read_text(), run / "manifest.json"
    content = json.loads(manifest.read_text())
    del content["network"]["normal"], content["network"]["units"]
    manifest.write_text(json.dumps(content))
    (run / "tables/outage.csv").unlink()
    aggregate.main([f"output={run}", "report=false"])
    assert (run / "tables/outage.csv").read_text() == before


def test_large_amounts_are_in_words():
    values = (3e11, 999_700, 25_000, -1.5e6, 0.25)
    assert list(map(amount, values)) == [
        "300 billion",
        "1 million",
        "25,000",
        "-1.5 million",
        "0.25",
    ]
