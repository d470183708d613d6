"""The HTML report, in a real browser."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from support import ROOT

import edgeflow_cli as ef
from edgeflow_cli.figures.report import content

pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
SCRIPT = "</script><img src=x onerror=hacked=1><script>hacked=1</script>$$x$$"
LINKS = pd.DataFrame(
    {
        "link_id": [*"abc"],
        "source": [SCRIPT, "B", "C"],
        "target": ["B", "C", "B"],
        SCRIPT: [SCRIPT, "High Street", "Low Street"],
        "flow": [120, None, 30],
    }
)
NODES = pd.DataFrame({"node": [SCRIPT, "B", "C"], "lon": [8, 8.01, 8.02], "lat": 47})
TILE = {
    "body": '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>',
    "headers": {"Content-Type": "image/svg+xml", "Access-Control-Allow-Origin": "*"},
}
MODEL = "name => Bokeh.documents.map(d => d.get_model_by_name(name)).find(Boolean)"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        stop = pytest.fail if os.environ.get("EDGEFLOW_REQUIRE_DATA") else pytest.skip
        stop("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@pytest.fixture
def opened(browser):
    """Opens a result's page. Afterwards, it must have raised no error and run no user's text."""
    page, errors = browser.new_page(viewport={"width": 1100, "height": 1300}), []
    page.fetched = []
    page.on("console", lambda said: said.type == "error" and errors.append(said.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.route(
        re.compile("^http"),
        lambda route: (page.fetched.append(route.request.url), route.fulfill(**TILE)),
    )

    def open_(result):
        (path,) = (path for path in result.save("out") if path.suffix == ".html")
        page.goto(path.absolute().as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_
    assert (errors, page.evaluate("window.hacked"), page.locator("img").count()) == ([], None, 0)
    page.close()


def value(page, name, path):
    return page.evaluate(f"({MODEL})('{name}').{path}")


def test_the_map_draws_and_its_controls_work(opened):
    page = opened(ef.infer(LINKS, nodes=NODES, nonnegative=True))
    box = page.locator("#map").bounding_box()
    spot = box["x"] + 0.2 * box["width"], box["y"] + box["height"] / 2
    page.mouse.move(*spot, steps=3)
    expect(page.locator(".bk-tooltip-content").first).to_contain_text("onerror=hacked=1")
    expect(page.locator(".bk-tooltip-content").first).to_contain_text("120, measured")

    by_flow = page.locator("#map").screenshot()
    page.select_option("#colour", "support")
    expect(page.locator("#legend")).to_contain_text("extrapolated")
    page.wait_for_timeout(200)
    assert page.locator("#map").screenshot() != by_flow
    page.uncheck("[data-marks=sensors]")
    assert not value(page, "sensors", "visible")

    start = value(page, "map", "x_range.start")
    page.click("#in")
    assert value(page, "map", "x_range.start") > start
    page.fill("#search", "high st")
    expect(page.locator("#name")).to_have_text("B → C")
    expect(page.locator("#details")).to_contain_text("90 % interval")
    page.click("#all")
    page.mouse.click(*spot)
    expect(page.locator("#name")).to_have_text(f"{SCRIPT} → B")

    page.check("#base")
    expect(page.locator("#serve")).to_be_visible()
    assert not page.fetched


def test_the_base_map_keeps_its_providers_terms(opened):
    """Every request is answered by the test."""
    page = opened(ef.infer(LINKS, nodes=NODES, nonnegative=True))
    page.route("http://127.0.0.1/page", lambda route: route.fulfill(path="out/infer.html"))
    page.goto("http://127.0.0.1/page")
    page.wait_for_selector("body[data-ready]")
    with page.expect_request("https://tile.openstreetmap.org/**") as asked:
        page.check("#base")
    assert asked.value.headers["referer"] == "http://127.0.0.1/"
    for _ in range(9):
        page.click("#in")
        page.wait_for_timeout(150)
    page.wait_for_timeout(1000)  # after a pause, Bokeh would fetch the next level ahead
    assert max(int(url.split("/")[3]) for url in page.fetched) == 19
    credit, box = (page.locator(name).bounding_box() for name in ("#credit a", "#map"))
    assert box["y"] < credit["y"] < box["y"] + box["height"]
    assert page.get_attribute("#credit a", "href") == "https://www.openstreetmap.org/copyright"


def test_the_two_directions_lie_side_by_side(opened):
    page = opened(ef.infer(LINKS, nodes=NODES, nonnegative=True))
    north = dict(
        zip(
            value(page, "links", "data.name"),
            value(page, "links", "data.ys.map(y => y[0])"),
            strict=True,
        )
    )
    assert north["B → C"] < north[f"{SCRIPT} → B"] < north["C → B"]


def test_arrows_go_with_the_flow_and_need_room(opened):
    links = pd.DataFrame({"source": [*"ABC"], "target": [*"BCD"], "flow": [5, -7, 0]})
    nodes = pd.DataFrame({"node": [*"ABCD"], "x": [0, 300, 600, 900], "y": 0})
    page = opened(ef.infer(links, nodes=nodes))
    west_to_east = np.argsort(value(page, "arrows", "data.x"))
    angles = np.take(value(page, "arrows", "data.angle"), west_to_east)
    assert angles == pytest.approx([-np.pi / 2, np.pi / 2])  # anticlockwise from north
    page.click("#out", click_count=3)
    page.wait_for_function(f"({MODEL})('arrows').data.x.length === 0")


def test_the_view_outlasts_a_moment_with_no_size(opened):
    page = opened(ef.infer(LINKS, nodes=NODES, nonnegative=True))
    start = value(page, "map", "x_range.start")
    for display in "none", "":
        page.evaluate(f"document.body.style.display = '{display}'")
        page.evaluate("dispatchEvent(new Event('resize'))")
    assert value(page, "map", "x_range.start") == pytest.approx(start)


def test_the_slider_and_warnings_on_a_phone(opened):
    counts = pd.DataFrame({"time": ["dawn", SCRIPT], "a": [100, 300]})
    page = opened(ef.infer(LINKS, counts=counts))
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("#Warnings")).to_contain_text("have no time")
    expect(page.locator("#details")).to_contain_text("200")
    page.locator("#time").fill("1")
    expect(page.locator("#when")).to_have_text(SCRIPT)
    expect(page.locator("#details")).to_contain_text("300")
    assert value(page, "series values", "data.all.slice(0, 2)") == [100, 300]
    page.wait_for_function("document.documentElement.scrollWidth <= 360")


def test_marks_and_plans(opened):
    links = LINKS.assign(source=[SCRIPT, "B", "C"], target=[*"BCD"], flow=[120, 60, None])
    points = pd.DataFrame({"lon": [8.025, 8.0], "lat": [47, 47.002], "flow": 60})
    nodes = pd.concat([NODES, pd.DataFrame({"node": ["D"], "lon": 8.03, "lat": 47})])
    page = opened(ef.infer(links, nodes=nodes, counts=points))
    expect(page.locator("body")).to_contain_text("worst imbalances (1)")
    expect(page.locator("body")).to_contain_text("unmatched counts (1)")
    page = opened(ef.place(LINKS, 1))
    expect(page.locator("#details")).to_contain_text("Site 1, removes")


def test_past_its_limit_it_says_what_it_left_out(opened, monkeypatch):
    monkeypatch.setattr(content, "MAX_LINKS", 2)
    page = opened(ef.infer(LINKS, method="zerofill"))
    expect(page.locator("#Left")).to_contain_text("leaves out 1 of the 3 links")
    assert "B → C" not in value(page, "links", "data.name")


def test_roanoke_is_small_enough_to_send(edgeflow, shared):
    edgeflow("infer", shared / "gis/roanoke_links.shp", "--method", "zerofill", "--out", "out")
    page = Path("out/infer.html").read_bytes()
    assert len(page) < 10e6
    assert str(shared).encode() not in page
    assert all(word in page for word in (b"I-581", b"read as not counted"))


def test_a_users_own_support_and_suspect_columns_stay_attributes(opened):
    page = opened(ef.infer(LINKS.assign(suspect="no", support="determined"), method="flowssl"))
    expect(page.locator("#details")).to_contain_text("suspectno")
    assert page.locator("[data-marks=suspect]").count() == 0


def town(**how):
    folder = ROOT / "data/examples"
    files = {role: folder / name for role, name in how.items()}
    return ef.infer(**{"nodes": folder / "town_nodes.csv"} | files, nonnegative=True)


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (390, 844)])
def test_the_map_comes_first_and_whole(opened, width, height):
    page = opened(town(network="town_links.csv", counts="town_hours.csv"))
    page.set_viewport_size({"width": width, "height": height})
    box = page.locator("#map").bounding_box()
    assert box["y"] < 150 < 400 < box["height"] <= height - box["y"]
    assert page.evaluate("document.documentElement.scrollWidth") == width
    expect(page.locator("header")).to_contain_text("10 of 23 links measured")
    expect(page.locator("header a")).to_have_text("1 warning")


def test_suspects_and_imbalances_are_a_click_from_their_place(opened):
    links = pd.DataFrame({"source": range(40), "target": range(1, 41), "flow": 100.0})
    links.loc[30, "flow"] = 900
    page = opened(ef.infer(links, nodes=pd.DataFrame({"node": range(41), "x": range(41), "y": 0})))

    def middle():
        return sum(value(page, "map", f"x_range.{end}") for end in ("start", "end")) / 2

    page.get_by_role("button", name="30 → 31: reads 900, not about 100").click()
    expect(page.locator("#name")).to_have_text("30 → 31")
    assert middle() == pytest.approx(30.5, abs=0.1)
    assert value(page, "checks picked", "data.y[0]") == pytest.approx(100, abs=1)
    page.get_by_role("button", name="31: out less in").click()
    assert middle() == pytest.approx(31, abs=0.1)


def test_a_hidden_reading_leads_to_its_link(opened):
    page = opened(result := town(network="town.csv"))
    checks = value(page, "checks values", "data")
    point, readings = int(np.argmin(checks["reading"])), result.table.query("measured")
    assert set(checks["reading"]) <= set(readings["flow"])
    assert checks["reading"] != checks["estimate"]
    spot = page.evaluate(
        f"""([x, y]) => {{ const view = Bokeh.index.get_one(({MODEL})('checks'));
        return [view.frame.x_scale.compute(x), view.frame.y_scale.compute(y)] }}""",
        [checks["reading"][point], checks["estimate"][point]],
    )
    page.locator("#checks").click(position={"x": spot[0], "y": spot[1]})
    least = readings.loc[readings["flow"].idxmin()]
    expect(page.locator("#name")).to_have_text(f"{least['source']} → {least['target']}")


def test_a_series_breaks_at_a_gap_in_its_times(opened):
    counts = pd.DataFrame(
        {"time": ["6:00", "7:00", "8:00", "20:00", "21:00"], "a": [9, 8, 9, 7, 9]}
    )
    page = opened(ef.infer(LINKS.drop(columns="flow"), counts=counts))
    assert value(page, "series values", "data.x.map(String)") == [
        "0",
        "1",
        "2",
        "NaN",
        "14",
        "15",
        "NaN",
    ]
    assert value(page, "series band", "data.xs") == [[0, 1, 2, 2, 1, 0], [14, 15, 15, 14]]
    ticks = value(
        page, "series", "below[0].major_label_overrides.values().map(t => t.text).toArray()"
    )
    assert "20:00" in ticks


def test_turns_and_pressures_are_shown(opened):
    page = opened(town(network="town.csv", counts="town_turns.csv"))
    page.fill("#search", "Market>Square")
    expect(page.locator("#details")).to_contain_text(re.compile(r"on to Clinic\d+ \(measured\)"))
    files = (ROOT / f"data/examples/water_{name}" for name in ("day.inp", "export.csv", "tags.csv"))
    page = opened(ef.infer(next(files), counts=next(files), sensors=next(files)))
    page.select_option("#colour", "pressure")
    page.fill("#search", "J1>J2")
    page.fill("#time", "0")
    expect(page.locator("#details")).to_contain_text("pressure at end50")
    assert value(page, "pressures values", "data.read[7]") == pytest.approx(37.26, abs=0.01)


def test_a_plant_with_few_meters_says_what_is_unchecked_and_shows_its_unit(opened):
    examples = ROOT / "data/examples"
    files = {"counts": examples / "water_export.csv", "sensors": examples / "water_tags.csv"}
    page = opened(ef.infer(examples / "water_day.inp", **files))
    expect(page.locator("header")).to_contain_text("unchecked on links never counted")
    for part in "#legend", "#details":
        expect(page.locator(part)).to_contain_text("LPS")
