"""The map's labels, measured in a browser."""

from itertools import combinations

import pytest

from tests.support.browser import opened

pytestmark = pytest.mark.slow
HOUSES = [f"house-{n}" for n in range(36)]
SITE = "St <b>Mary</b> (east)"
# The houses crowd around a hospital, far from their well.
NODES = "layer,id,supply,surplus_penalty,x,y,name,critical\nwater,well,99,0,0,0,,\n"
NODES += f"water,H,-1,,55,55,{SITE},yes\nwater,far,-1,,100,100,,\n"
NODES += "".join(
    f"water,{name},-1,,{50 + 2 * (n % 6)},{50 + 2 * (n // 6)},,\n" for n, name in enumerate(HOUSES)
)
LINKS = "layer,source,target\n" + "".join(f"water,well,{end}\n" for end in ("H", "far", *HOUSES))
BOXES = """() => [...document.querySelectorAll('#map .labels text')].map(
    (label) => [label.textContent, label.getBoundingClientRect().toJSON()])"""


def labels_apart(page):
    """The labels' texts, once it is checked that all are on the map and that no two overlap."""
    labels = page.evaluate(BOXES)
    frame = page.evaluate("byId('map').querySelector('svg').getBoundingClientRect().toJSON()")
    for (first, a), (second, b) in combinations(labels, 2):
        is_beside = a["right"] <= b["left"] or b["right"] <= a["left"]
        assert is_beside or a["bottom"] <= b["top"] or b["bottom"] <= a["top"], (first, second)
    for text, box in labels:
        assert frame["left"] <= box["left"] < box["right"] <= frame["right"], text
        assert frame["top"] <= box["top"] < box["bottom"] <= frame["bottom"], text
    return {text for text, _ in labels}


def test_labels_never_overlap_and_sites_and_damage_go_first(planner):
    damage = "layer,node\nwater,house-0\nwater,house-35\n"
    plan = planner(damage, "methods=[td_indp]", "certify=0", nodes=NODES, links=LINKS)
    with opened(plan.folder / "plan.html") as page:
        whole = labels_apart(page)
        assert {SITE, "house-0", "house-35", "well", "far"} <= whole and not whole >= set(HOUSES)
        assert page.locator("#map .labels .damage").count() == 2

        for _ in range(2):
            page.click("#map .modebar-btn[data-title='Zoom in']")
        page.wait_for_selector("#map .labels text:text-is('well')", state="detached")
        near = labels_apart(page)
        assert SITE in near and len(near) > len(whole)

        page.click("#map .modebar-btn[data-title='Autoscale']")
        page.set_viewport_size({"width": 360, "height": 700})
        page.wait_for_selector("#map svg.main-svg[width^='3']", state="attached")
        assert {SITE, "well"} <= labels_apart(page)

        page.fill("#time", "2")
        page.wait_for_selector("#map .labels .damage", state="detached")
        assert SITE in labels_apart(page)
