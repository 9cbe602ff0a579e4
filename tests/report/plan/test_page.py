import re

import pytest

from pipeline import plan
from tests.support.browser import opened
from tests.support.commands import ROOT
from tests.support.files import DAMAGE, DEPENDENCIES, LINKS, NODES, write_network

pytestmark = pytest.mark.slow
NAME = "</script><b>x</b>"


def test_the_plan_in_a_browser_by_keyboard_on_a_phone_and_on_paper(tmp_path):
    tables = {"nodes": NODES, "links": LINKS, "dependencies": DEPENDENCIES}
    write_network(tmp_path / "net", **{k: v.replace("power", NAME) for k, v in tables.items()})
    (tmp_path / "damage.csv").write_text(DAMAGE.replace("power", NAME))
    where = [f"network.path={tmp_path}/net", f"damage.path={tmp_path}/damage.csv"]
    assert plan.main(["network=files", *where, "solver=highs", f"output={tmp_path}/out"]) == 0

    with opened(tmp_path / "out/plan.html") as page:
        assert page.inner_text("#status").startswith("3 broken, 0 under repair, 0 repaired; 3 ")
        assert page.locator("#gantt .bars .point").count() == 3
        assert NAME in page.locator("#service .legendtext").all_text_contents()
        assert page.locator("b").count() == 0

        for key in ("Tab", "Tab", "ArrowRight"):
            page.keyboard.press(key)
        page.wait_for_selector("#status:has-text('2 repaired; 1 ')")
        for key in ("Tab", "ArrowDown"):
            page.keyboard.press(key)
        detail = page.inner_text("#detail")
        assert "water node 7" in detail and "Restores: 8 of water's demand" in detail

        page.select_option("#plan", label="Going it alone: InfoShare")
        crews = page.locator("#rows td:nth-child(2)").all_text_contents()
        assert sorted(crews) == [f"{NAME} crew 1", "water crew 1", "water crew 1"]

        page.set_viewport_size({"width": 360, "height": 700})
        page.wait_for_selector("#map svg.main-svg[width^='3']", state="attached")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert len(page.pdf()) > 20_000


def pages(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf))


def test_service_physics_and_each_crews_sheet_in_a_browser(planner):
    damage = (ROOT / "docs/town-damage.csv").read_text().replace("Mill Lane", NAME)
    settings = ["step=6 hours", "start=2027-02-01T06:00", "methods=[td_indp]", "certify=0"]
    plan = planner(damage, *settings, "pooled=false", "effort=0.1", net=ROOT / "docs/town")

    with opened(plan.folder / "plan.html") as page:
        assert page.locator("h2").first.inner_text() == "When service returns"
        assert "General Hospital" in page.inner_text("#sites") and "MWh" in page.inner_text(
            "#costs"
        )
        assert page.locator("#customers .scatterlayer .trace").count() == 2
        legend = set(page.locator("#map .legendtext").all_text_contents())
        assert legend >= {"power, live", "whole but dead", "broken", "low pressure", "at its limit"}

        def drawn(name):
            find = "name => byId('map').data.find((trace) => trace.name === name).x[0] !== null"
            return page.evaluate(find, name)

        assert not drawn("power, live") and drawn("whole but dead")
        page.fill("#time", "4")
        page.wait_for_selector("#now:has-text('Tue 2 Feb, 06:00')")
        assert drawn("power, live") and drawn("at its limit")

        whole = pages(page.pdf())
        page.evaluate("window.print = () => {}")
        page.locator(".sheet summary").first.focus()
        for key in ("Enter", "Tab", "Enter"):
            page.keyboard.press(key)
        assert NAME in page.locator(".sheet").first.inner_text() and not page.locator("b").count()
        assert pages(page.pdf()) == 1 < whole == pages(page.pdf())
        page.set_viewport_size({"width": 360, "height": 700})
        page.wait_for_selector("#map svg.main-svg[width^='3']", state="attached")
        page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
