import io
import itertools
import json
import re
import shutil
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest
from matplotlib.image import imread
from msgspec.structs import replace
from playwright.sync_api import expect, sync_playwright

from edge.export.placement import Placement
from edge.scene.signals import Motion
from edge.search.breathing import Breathing
from edge.search.record import Record
from edge.search.verdict import Verdict
from edge.view.server import LiveView
from edge.view.sheet import summary_sheet
from hal.frame import Frame
from hal.sensor import Sensor
from tests.support.live import wait_until
from tests.support.searching import CASUALTY, open_box
from tests.support.viewing import FAN, RANGE_ONLY, SENSOR, STILL, WALKER, idle_pipeline, report

PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1280, "height": 720}
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not program:
        pytest.skip("no Chromium on PATH")
    with (
        sync_playwright() as driver,
        closing(driver.chromium.launch(executable_path=program, args=QUIET)) as it,
    ):
        yield it


@pytest.fixture
def page(browser):
    """Fails on any script error, and on any request that leaves the view's own server."""
    problems = []
    with closing(browser.new_page(viewport=PHONE)) as page:
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "request", lambda asked: asked.url.startswith("http://127.0.0.1:") or problems.append(asked.url)
        )
        yield page
    assert not problems


@contextmanager
def showing(view, shown):
    """Sends the report again and again, as a running loop would."""
    stop = threading.Event()

    def repeat():
        while not stop.wait(0.05):
            view.send(Frame(0), shown)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def centre(page, query):
    """The page redraws ten times a second, so find and measure in one step."""
    box = page.evaluate("(query) => document.querySelector(query).getBoundingClientRect().toJSON()", query)
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, box["width"], box["height"]])


def test_every_state_looks_different_and_it_reconnects(page):
    colours = []

    def see(headline):
        expect(page.locator("h1")).to_have_text(headline)
        picture = imread(io.BytesIO(page.locator("header").screenshot(animations="disabled")))
        colours.append(picture[:, :, :3].mean(axis=(0, 1)))

    with closing(LiveView("0", idle_pipeline())) as view:
        page.goto(view.url)
        see("Starting")
        for shown, headline in [
            (report(), "Listening"),
            (report(status="degraded", faults=["module 1: dead"]), "Degraded"),
            (report(status="fault", faults=["module 1: dead"]), "Sensor blind"),
            (report(tracks=[STILL]), "1 person detected"),
        ]:
            with showing(view, shown):
                see(headline)
        expect(page.locator("h1")).to_have_text("No data from the sensor")
    see("Connection lost")
    expect(page.locator("#stale")).to_be_visible()
    assert min(np.linalg.norm(one - two) for one, two in itertools.combinations(colours, 2)) > 0.2
    with closing(LiveView(str(view.port), idle_pipeline())) as again, showing(again, report()):
        expect(page.locator("h1")).to_have_text("Listening")
        expect(page.locator("#stale")).to_be_hidden()
        expect(page.locator(".person")).to_have_count(0)


def test_a_link_that_falls_silent_is_called_lost(page, monkeypatch):
    with closing(LiveView("0", idle_pipeline())) as view, showing(view, report()):
        page.goto(view.url)
        expect(page.locator("h1")).to_have_text("Listening")
        monkeypatch.setattr("edge.view.server.STEP_S", 60)
        expect(page.locator("h1")).to_have_text("Connection lost")


@pytest.mark.parametrize("size", [PHONE, DESKTOP])
def test_people_are_drawn_to_scale_with_all_that_is_known(page, size):
    pipeline = idle_pipeline()
    pipeline.signals["clutter"] = Motion(np.ones((4, 128), np.complex64))
    pipeline.signals["clutter"].samples[0, 96] = 100
    pipeline.health.module_faults = {2: "<b>frozen</b>"}
    page.set_viewport_size(size)
    with closing(LiveView("0", pipeline)) as view:
        for step in range(20):
            view.send(Frame(0), report(step / 8, tracks=[replace(WALKER, x=step / 10)]))
        with showing(view, report(2.5, "degraded", [STILL, WALKER], [FAN], ["module 2: <b>frozen</b>"])):
            page.goto(view.url)
            expect(page.locator("h1")).to_have_text("Degraded: 2 people")
            area, doubt, trail = (
                centre(page, query) for query in (".area", ".still .doubt", ".moving .trail")
            )
            scale = area[2] / 8
            assert (doubt - [*area[:2], 0, 0]) / scale == pytest.approx([-1, 4.1 - 2.5, 2, 1], abs=0.08)
            assert trail[2] / scale == pytest.approx(2, abs=0.15)
            expect(page.locator(".person .label")).to_have_text(["#4 still 14/min", "#7 moving"])
            expect(page.locator("#echoes")).to_contain_text("machinery")
            assert page.evaluate("+getComputedStyle(document.querySelector('.echo')).opacity") < 0.7
            expect(page.locator(".health")).to_have_text(["ok", "ok", "<b>frozen</b>", "ok"])
            newest = (
                "[...document.querySelector('canvas').getContext('2d').getImageData(149, 0, 1, 128).data]"
            )
            assert np.argmax(page.evaluate(newest)[::4]) == 127 - 96
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]


def test_one_module_shows_an_arc(page):
    sensor = Sensor(((0, 0),), ((0, 0),), 17.0, area_m=(-4, 0, 4, 4))
    with closing(LiveView("0", idle_pipeline(sensor))) as view, showing(view, report(tracks=[RANGE_ONLY])):
        page.goto(view.url)
        expect(page.locator("#people")).to_contain_text("3.0 m, direction unknown")
        assert centre(page, ".arc")[2] / centre(page, ".area")[2] == pytest.approx(6 / 8, abs=0.03)


def test_doubt_reach_evidence_and_warnings_are_shown(page):
    vague = replace(STILL, x=0.01, y=3.78, sigma_x=1.0, range_m=4.0, evidence="motion")
    ghost = replace(FAN, reason="multipath", source_id=4)
    shown = report(tracks=[vague], echoes=[ghost], reach_m=5.0, warnings=["recording: <b>disk full</b>"])
    with closing(LiveView("0", idle_pipeline())) as view, showing(view, shown):
        page.goto(view.url)
        expect(page.locator("#people")).to_contain_text("Stirring, 4.0 m4.0 m, direction doubtful")
        expect(page.locator("#echoes")).to_contain_text("multipath of #4")
        expect(page.locator("header #warnings")).to_have_text("recording: <b>disk full</b>")
        red, green, _ = imread(io.BytesIO(page.locator("h1").screenshot()))[:, :, :3].mean(axis=(0, 1))
        assert red > green
        scale = centre(page, ".area")[2] / 8
        assert centre(page, ".person .arc")[2] / scale == pytest.approx(8 * np.sin(0.5), abs=0.25)
        assert centre(page, ".searched")[2] / scale == pytest.approx(5 * np.sqrt(2), abs=0.25)
        expect(page.locator(".person .mark")).to_have_count(0)
        expect(page.locator("#new")).to_be_hidden()


def test_a_whole_search_from_a_phone(page, tmp_path):
    def see(headline):
        """Frames go on meanwhile, or the page would call the sensor lost."""
        wait_until(lambda: re.match(headline, page.inner_text("#status"), re.DOTALL), lambda: box.run(1 / 24))

    with open_box(tmp_path, CASUALTY, ["search.countdown_s=3", "search.listen_s=10"]) as box:
        page.goto(box.view.url)
        expect(page.locator("#locked")).to_be_visible()
        page.goto(f"{box.view.url}#token={box.view.token}")
        page.click("#placing summary")
        for name, text in (("latitude_deg", "46,5"), ("longitude_deg", "-7"), ("heading_deg", "90")):
            page.fill(f"[name={name}]", text)
        expect(page.locator("#place input").last).not_to_have_value("")
        page.click("#place button")
        expect(page.locator("#placed")).to_contain_text("Placed")
        page.click("#new")
        page.check("[value=brick]")
        page.click("#thicker")
        page.fill("#order [name=name]", "<b>Hall</b>")
        pressed = page.locator("#order button, #walls label").all()
        assert min(min(one.bounding_box()[side] for side in ("width", "height")) for one in pressed) >= 60
        page.click("#order .go")
        expect(page.locator("#stop")).to_have_text("Cancel")
        see("Walk away")
        box.run(3)
        see(r"Listening, \d s\s.* \d\ss\sto\sgo")
        page.click("#longer")
        see(r"Listening, \d s\s.* 3\d\ss\sto\sgo")
        box.run(12)
        see("1 person detected")
        page.click("#stop")
        see("Found: 1 person")
        page.click("#past summary")
        expect(page.locator("#searches b")).to_have_text("<b>Hall</b>")
        assert "token" not in page.url and page.evaluate("document.documentElement.scrollWidth") <= 360
        with page.expect_download() as download:
            page.click(".file >> text=Map")
        assert download.value.suggested_filename == "search-0001-b-Hall-b.geojson"
        place = json.loads(download.value.path().read_bytes())["features"][-1]["geometry"]["coordinates"]
        assert place == pytest.approx([-7, 46.5], abs=1e-4)
        with page.expect_popup() as popup:
            page.click(".file >> text=Summary")
        expect(popup.value.locator("body")).to_contain_text("Wall: 25 cm brick")
        assert len(re.findall(rb"/Type /Page\b", popup.value.pdf(format="A4"))) == 1


def test_the_fullest_summary_still_fits_one_page(page):
    people = [
        replace(STILL, id=index, x=index - 5, sigma_x=index / 8, evidence="breathing") for index in range(12)
    ]
    cautions = ["set aside as multipath at 5.3 to 8.5 m, where a person could be hidden"] * 9
    record = Record(
        name="W" * 80,
        note="Wide words " * 45,
        sensor=SENSOR,
        placement=Placement(latitude_deg=46, longitude_deg=7, heading_deg=0),
        result=Verdict("found", people, 30, 4.0, [], cautions),
        breathing=[Breathing(person.id, [0, 1, 2], [0, 1, 0]) for person in people],
    )
    page.set_content(summary_sheet(record))
    assert [len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) for paper in ("A4", "Letter")] == [
        1,
        1,
    ]
