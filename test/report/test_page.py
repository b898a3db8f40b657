"""The report page in headless Chromium."""

import shutil
from contextlib import contextmanager
from dataclasses import replace

import pytest
from made_runs import made_run, passing, taking_turns

from respalloc_core.report.page import save_page
from respalloc_core.world.shapes import Bounds, Box, Mover, Sphere

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(CHROMIUM is None, reason="no chromium on PATH"),
]

NAME = "</script><b>R&amp;D</b> %{x} $data"
LABEL = '"><img src=x> <!-- <i>'
PATIENCE_MS = 120_000


def runs():
    world = {
        "obstacles": (Box(center=(0, -1), size=(1, 0.5)), Sphere(center=(1, 2), radius=0.3)),
        "bounds": Bounds(min=(-3, -2), max=(3, 3)),
        "movers": (Mover(name=NAME, track=((0.5, -2, 2), (1.5, -1, 2))),),
    }
    summary = {
        "label": LABEL,
        "collisions": 1,
        "colliding_pairs": [[NAME, "b"]],
        "solver_failures": 2,
        "stalled": [{"agent": "b", "blocked_by": [NAME]}],
    }
    box = Box(center=(0, 1, 0), size=(1, 0.5, 1))
    still = made_run([[[0, 0]]], agent={"goal": None})
    return [
        passing(0.1, names=[NAME, "b"], yields=[(5, 0, 1)], summary=summary, **world),
        passing(axes=3, samples=11, obstacles=(box,), summary={"mission_time": 1.0}),
        replace(still, summary={"outcome": "interrupted"}),
    ]


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, timeout=PATIENCE_MS)
        yield browser
        browser.close()


@contextmanager
def opening(browser, shown, path):
    save_page(shown, None, path)
    with browser.new_page(viewport={"width": 1280, "height": 1000}, offline=True) as page:
        page.set_default_timeout(PATIENCE_MS)
        trouble = []
        page.on("request", lambda sent: sent.url == path.as_uri() or trouble.append(sent.url))
        page.on("console", lambda line: line.type == "error" and trouble.append(line.text))
        page.on("pageerror", trouble.append)
        page.goto(path.as_uri())
        page.wait_for_selector("body.ready")
        yield page, trouble


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    with opening(browser, runs(), tmp_path_factory.mktemp("report") / "report.html") as both:
        yield both


@pytest.fixture
def page(opened):
    """The page, which must make no request and log no error whatever is done to it."""
    page, trouble = opened
    yield page
    assert trouble == []


def picture(page, stage=0):
    return page.locator(".stage canvas").nth(stage).evaluate("canvas => canvas.toDataURL()")


def scrub(page, time):
    page.locator("#scrub").fill(f"{time:g}")


def test_faults_come_first_and_every_plot_is_drawn(page):
    headlines = page.locator(".rating.bad strong")
    assert headlines.all_inner_texts() == ["1 contact, 2 solver failures"]
    assert headlines.bounding_box()["y"] < 200
    assert page.locator(".plot").count() == page.locator(".plot:has(.trace)").count() == 10


def test_scrubbing_moves_every_run_on_one_clock(page):
    scrub(page, 0)
    before = [picture(page, stage) for stage in (0, 1)]
    scrub(page, 1)
    assert all(picture(page, stage) != before[stage] for stage in (0, 1))
    assert page.inner_text("#clock") == "1.00 s"
    assert page.locator(".stage output").all_inner_texts() == [
        "2 in contact, 0 yielding",
        "ended at 1.00 s",
        "ended at 0.00 s",
    ]
    page.locator("#scrub").press("ArrowLeft")
    assert page.inner_text("#clock") == "0.90 s"


def test_play_runs_to_the_end_and_stops(page):
    scrub(page, 1.5)
    before = picture(page)
    page.click("#play")
    page.wait_for_selector("#clock:text-is('2.00 s')")
    assert page.inner_text("#play") == "Play"
    assert picture(page) != before


def test_arrows_are_drawn_while_an_agent_yields(page):
    for time, drawn in ((0.55, True), (0.65, False)):
        scrub(page, time)
        page.uncheck("#arrows")
        without = picture(page)
        page.check("#arrows")
        assert (picture(page) != without) == drawn


def test_a_3d_run_turns_and_resets(page):
    canvas, before = page.locator(".stage canvas").nth(1), picture(page, 1)
    canvas.drag_to(canvas, target_position={"x": 20, "y": 20})
    assert picture(page, 1) != before
    canvas.dblclick()
    assert picture(page, 1) == before


def test_names_stay_text(page):
    assert page.title().startswith(f"respalloc: {LABEL}")
    assert page.locator(".rating .run").first.inner_text() == LABEL
    assert f"b (blocked by {NAME})" in page.locator(".rating").first.inner_text()
    assert page.locator("img, i").count() == 0
    distances = page.locator(".plot:not(.map)").first
    distances.evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 0, pointNumber: 3}])")
    assert distances.locator(".hovertext .name").text_content() == NAME


def test_the_traffic_is_shown(browser, tmp_path):
    summary = {"arrival_times": {NAME: 2.0, "b": None}, "no_solution": [f"no way for {NAME}"]}
    run = taking_turns([NAME, "b", "c"], summary=summary)
    with opening(browser, [passing(), run], tmp_path / "report.html") as (page, trouble):
        assert page.locator(".alarm li").all_inner_texts() == [f"No way for {NAME}"]
        assert page.locator(".alarm").bounding_box()["y"] < 300
        assert "waits its turn" in page.inner_text(".key")
        rows = page.locator(".agents tbody tr").all()
        assert [row.locator("th, td").all_inner_texts()[:5] for row in rows[:2]] == [
            ["b", "\N{EN DASH}", "0 of 2", "1.0 s", f"{NAME} 1.0 s"],
            [NAME, "2.0 s", "1 of 1", "0.0 s", ""],
        ]

        strip = rows[0].locator("canvas")
        strip.click(position={"x": 0.27 * strip.bounding_box()["width"], "y": 5})
        assert strip.get_attribute("title") == f"waits for {NAME}, 0.0 to 1.0 s"
        assert page.locator(".stage output").nth(1).inner_text() == "1 yielding, 1 waiting"

        scrub(page, 0.2)
        waiting = picture(page, 1)
        page.uncheck("#arrows")
        assert picture(page, 1) != waiting
        assert trouble == []
