"""The tables of crews, resources, changes and weights, as a user would type them."""

import pandas as pd
import pytest

import pipeline
from pipeline import InputError, InputWarning, export, given_damage, load_network, plan, price_plan
from pipeline.tabular import workbooks
from pipeline.tabular.spreadsheet import to_workbook
from tests.support.files import assert_reads_back, folder_of

NODES = """layer,id,supply,surplus_penalty,deficit_penalty,kind,needs crane
water,well,10,0,1,pump,1
water,town,-10,0,1,,
power,plant,10,0,1,,1
power,sub,-10,0,1,,
"""
TABLES = {
    "nodes": NODES,
    "links": "layer,id,source,target\nwater,main,well,town\npower,line,plant,sub\n",
    "crews": "crew,layer,can_repair,from,until,count\nMains,water,water,,,2\nLines,power,power,,,\n"
    "Hired,power,pump; power,3,6,\n",
    "resources": "resource,amount,kind,from\nCrane,1,equipment,\nspares,1,stock,4\n",
    "changes": "layer,node,from,demand\nwater,town,3,4\n",
}
DAMAGE = pd.DataFrame(
    {"layer": ["water", "power"], "node": ["well", "plant"], "duration": 2, "needs spares": [1, 0]}
)


def town(tmp_path, settings=None, **changes):
    files = {f"{name}_csv": text for name, text in (TABLES | changes).items()}
    return load_network("files", folder_of(tmp_path / "town", **files), **(settings or {}))


def test_a_plan_waits_for_the_spare_and_follows_the_demand(tmp_path):
    with pytest.warns(InputWarning, match="InfoShare is left out: .* the shared Crane, spares"):
        result = pipeline.solve(given_damage(town(tmp_path), DAMAGE), horizon=6)
    ours = result.repairs.query("method == 'td_indp'")
    assert ours[["node", "start", "crew"]].values.tolist() == [
        ["plant", 1, "Lines"],
        ["well", 4, "Mains 1"],
    ]
    assert result.outcomes.cost.min() == 2 * 10 + 3 * 10 + 2 * 4
    assert "infoshare" not in set(result.outcomes.method)


@pytest.mark.parametrize("method", ["infoshare", "inrg_nash", "inrg_judgment", "crew_market"])
def test_a_method_that_cannot_obey_them_is_refused(tmp_path, method):
    with pytest.raises(InputError, match="cannot run: it"):
        pipeline.solve(given_damage(town(tmp_path), DAMAGE), method)


@pytest.mark.parametrize(
    ("starts", "crews", "message"),
    [
        ((3, 1), None, "in step 3 the plan needs 1 of spares, and there is 0"),
        ((4, 3), None, "in step 4 the plan needs 2 of Crane, and there is 1"),
        ((4, 1), ("Lines", ""), "Lines may not take this repair, in step 4"),
        ((4, 1), ("", "Hired"), "from step 1, but Hired works from step 3 until step 6"),
        ((6, 1), ("Hired", ""), "from step 6, but Hired works from step 3 until step 6"),
        ((4, 1), ("Main 1", ""), "no crew 'Main 1'. Did you mean 'Mains 1'"),
    ],
)
def test_price_plan_names_the_crew_or_resource_and_the_step(tmp_path, starts, crews, message):
    repairs = DAMAGE[["layer", "node"]].assign(start=starts, crew=crews)
    with pytest.raises(InputError, match=message):
        price_plan(given_damage(town(tmp_path), DAMAGE), repairs, horizon=9)


def test_price_plan_finds_crews_where_the_first_free_one_would_not_do(tmp_path):
    crews = "crew,layer,can_repair\nAll,water,\nPumps,water,pump\nLate,power,link\n"
    damage = pd.DataFrame({"layer": "water", "node": ["well", "town"], "duration": 3})
    scenario = given_damage(town(tmp_path, crews=crews), damage)
    repairs = damage[["layer", "node"]].assign(start=[1, 2])
    assert price_plan(scenario, repairs, horizon=9).repairs.crew.tolist() == ["Pumps", "All"]
    scenario = given_damage(town(tmp_path, crews=crews.replace(",pump", ",link")), damage)
    with pytest.raises(InputError, match=r"row 3.* in step 2 no crew is free .* All would be busy"):
        price_plan(scenario, repairs, horizon=9)


def test_planning_again_knows_crews_by_name_and_keeps_a_reservation(tmp_path):
    damage = DAMAGE.drop(columns="needs spares").assign(
        status=["under way", "damaged"], time_left=[1, None], crew=["mains 2", "Hired"]
    )
    repairs = pipeline.solve(given_damage(town(tmp_path), damage), "td_indp", horizon=8).repairs
    assert repairs[["crew", "start"]].values.tolist() == [["Mains 2", 1], ["Hired", 3]]
    with pytest.raises(InputError, match="row 3, column crew: Mains 1 cannot repair this"):
        given_damage(town(tmp_path), damage.assign(crew=["Mains 2", "Mains 1"]))


@pytest.mark.slow
def test_a_repair_that_can_never_be_made_is_named_with_the_reason(tmp_path, capsys):
    town(tmp_path)
    DAMAGE.assign(**{"needs spares": [2, 0]}).to_csv(damage := tmp_path / "damage.csv", index=False)
    arguments = [f"network.path={tmp_path}/town", f"damage.path={damage}", f"output={tmp_path}/out"]
    with pytest.warns(InputWarning, match="water pump well can never be repaired"):
        assert plan.main(["network=files", "solver=highs", *arguments]) == 0
    reason = "well cannot be repaired: it needs 2 of spares, of which there is 1 in all"
    assert reason in capsys.readouterr().out


NEEDS = "layer,node,supplier_layer,supplier,weight\n"
NEEDS += "water,well,power,sub,{}\nwater,well,power,plant,0.5\n"


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("nodes", "needs crane", "needs crame", "column needs crame: there is no resource 'crame'"),
        ("crews", "pump;", "pumb;", "row 4, column can_repair: nothing in the network is a 'pumb'"),
        ("crews", "3,6", "6,3", "row 4, column until: 3 is not after its from, which is 6"),
        ("crews", "3,6", "2027-01-03,6", "row 4, column from: this is a date, so say when"),
        ("crews", "3,6", "day 3,6", "row 4, column from: .*'step=1 day'"),
        ("crews", "Lines", "Mains 2", "row 3, column crew: row 2 has a crew 'Mains 2' too"),
        ("resources", "spares,1", "spares,-1", "row 3, column amount: -1 is out of range"),
        ("resources", "spares", "crane", "row 3, column kind: .* Crane is equipment"),
        ("changes", "demand", "supply", "row 2, column supply: a source stays a source"),
        ("changes", "demand", "capacity", "row 2, column capacity: a node has no capacity"),
        ("changes", "3,4", "3,4\nwater,town,3,5", "row 3, column from: row 2 changes the same"),
        ("dependencies", "", NEEDS.format(0.4), "row 2, column weight: .* add up to 0.9"),
    ],
)
def test_a_mistake_is_named_by_its_cell(tmp_path, table, old, new, message):
    with pytest.raises(InputError, match=message):
        town(tmp_path, **{table: TABLES.get(table, "").replace(old, new)})


@pytest.mark.parametrize(
    ("cells", "steps"),
    [
        ("day 2,3 days", (5, 12)),
        ("30 hours,40 h", (6, 6)),
        ("2027-01-02,2027-01-02", (4, 7)),
        ("2027-01-01 12:00,step 9", (2, 9)),
    ],
)
def test_from_and_until_may_be_days_hours_or_dates(tmp_path, cells, steps):
    settings = {"step": "6 hours", "start": "2027-01-01T06:00"}
    network = town(tmp_path, settings, crews=TABLES["crews"].replace("3,6", cells))
    assert (network.teams[-1].first, network.teams[-1].last) == steps


@pytest.mark.parametrize("name", ["copy.xlsx", "copy"])
def test_export_writes_them_and_they_read_back_the_same(tmp_path, name):
    changes = "layer,node,link,space,from,demand,capacity,cost\nwater,town,,,3,4,,\n"
    changes += "water,,main,,2,,1,\nwater,,main,,5,,unlimited,\n,,,street,4,,,7\n"
    spaces = "space,cost,layer,node\nstreet,2,water,well\n"
    network = town(tmp_path, dependencies=NEEDS.format(0.5), changes=changes, spaces=spaces)
    assert network.periods == [0, 2, 3, 4, 5]
    assert_reads_back(network, tmp_path / name)


def test_the_template_keeps_each_crew_at_home_and_still_takes_a_count(tmp_path):
    assert export.main(["network.size=0.2", f"output={tmp_path}/template.xlsx"]) == 0
    network = load_network("files", tmp_path / "template.xlsx", crews={"water": 3})
    scenario = pipeline.sample_damage(network, 9)
    repairs = pipeline.solve(scenario, "td_indp", settings={"effort": 0.1}).repairs
    assert network.supplier == "connected" and repairs.crew.nunique() == 4
    assert (repairs.crew.str.split().str[0] == repairs.layer).all()


def test_dec2pys_columns_by_step_and_incores_budget(tmp_path):
    files = {
        "WaterNodes_csv": "ID,Demand_t0,Demand_t2,Demand_t1,q_t0,Mp_t0,Mm_t0,Mm_t1,p_budget\n"
        "0,9,9,9,1,0,0,0,30\n1,-5,-7,-5,1,0,1,10,\n",
        "WaterArcs_csv": "Start Node,End Node,u_t0,u_t4,c_t0,f_t0,h_budget\n0,1,10,6,0,1,20\n",
    }
    damage = [("water", 0), ("water", 0, 1)]
    scenario = given_damage(load_network("files", folder_of(tmp_path, **files)), damage)
    costs = price_plan(
        scenario, [(2, "water", 0), (3, "water", 0, 1)], horizon=5
    ).steps.deficit_cost
    assert costs.tolist() == [5, 50, 70, 0, 10, 10]
    folder_of(tmp_path, resources_csv="resource,amount,from\nbudget,40,1\nbudget,10,4\n")
    scenario = given_damage(load_network("files", tmp_path), damage)
    assert pipeline.solve(scenario, "td_indp", horizon=6).repairs.start.max() == 4


def test_shelby_by_step_gives_what_its_first_columns_give(shared):
    network = load_network("files", shared / "data/shelby-extended-by-step")
    assert network.periods == [0] and network.nodes[0].supply == 77.659


@pytest.mark.parametrize("engine", ["hybrid", "milp"])
@pytest.mark.slow
def test_every_case_of_the_full_model_gives_its_optimum(shared, engine):
    for case in pd.read_csv(shared / "cases/full-model/optima.csv").itertuples():
        folder = shared / "cases/full-model" / case.name
        network = load_network("files", folder / "net", supplier=case.supplier)
        scenarios = pipeline.read_damage(network, folder / "damage.csv")
        settings = {"engine": engine, "solver": "highs"}
        result = pipeline.solve(scenarios, "td_indp", horizon=case.horizon, settings=settings)
        assert result.outcomes.cost[0] == case.optimum


def test_a_sheet_far_over_its_limit_is_refused_before_it_is_loaded(tmp_path, monkeypatch):
    crews = pd.DataFrame({"crew": range(2100), "layer": "water"})
    (tmp_path / "town.xlsx").write_bytes(to_workbook({"Crews": crews}))
    monkeypatch.setattr(workbooks, "load_workbook", None)
    with pytest.raises(InputError, match="sheet Crews is over the limit of 2,000 rows"):
        load_network("files", tmp_path / "town.xlsx")
