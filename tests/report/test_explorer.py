"""The report's time series, used in a real browser as a reader would."""

import shutil

import numpy as np
import pytest
from planted import ENGINE, GAS, LAG_S, START, TRUTH, write_run

import pems

NAME = "</script><img src=x onerror=alert(1)>"
SETTINGS = {"machine": {"id": NAME}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """No marks, and a minute of gases lost from second 2000."""
    gas = GAS.drop(index=range(2000, 2060))
    folder = write_run(tmp_path_factory.mktemp("run"), marks=None, gas=gas)
    pems.process(folder, settings=SETTINGS).save(folder / "results")
    return folder


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if not (program := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, run):
    page, problems = browser.new_page(offline=True, viewport={"width": 1000, "height": 1200}), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.goto((run / "results" / "report.html").as_uri())
    page.locator("#explorer-save").scroll_into_view_if_needed()
    yield page
    page.close()
    assert not problems


def clock(second):
    return f"{START + np.timedelta64(second, 's'):%H:%M:%S}"


def point(page, second, y=100):
    """Where a second lies on the screen, from the range that the page says it shows."""
    box = page.locator("#explorer-chart").bounding_box()
    ends = page.inner_text("#explorer-range").split(" to ")
    first, last = (
        sum(int(n) * s for n, s in zip(end.split(":"), (3600, 60, 1), strict=True)) - 30_600
        for end in ends
    )
    return box["x"] + 84 + (box["width"] - 94) * (second + 0.5 - first) / (last + 1 - first), box[
        "y"
    ] + y


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def values_at(page, second):
    page.mouse.move(*point(page, second))
    return page.inner_text("#explorer-values")


def test_it_zooms_to_the_second_and_gives_values_and_reasons(page):
    drag(page, point(page, 1960), point(page, 2040))
    text = values_at(page, 1990)
    assert f"{clock(1990)} idle" in text
    assert f"engine {ENGINE['rpm'][1990]:.0f} rpm" in text
    assert "Left out" not in text
    assert "Left out: Not recorded" in values_at(page, 2020)
    page.click("#explorer-whole")
    assert page.inner_text("#explorer-range").startswith(clock(0))


def test_gases_before_and_after_alignment(page):
    page.get_by_role("radio", name="Gases").check()
    drag(page, point(page, 970), point(page, 1030))
    cell = values_at(page, 1000).partition("CO2 ")[2].partition(")")[0]
    aligned, recorded = (float(cell.split()[place]) for place in (0, -1))
    assert (aligned, recorded) == pytest.approx(
        (GAS["co2_pct"][1000], GAS["co2_pct"][1000 - LAG_S]), rel=0.02
    )
    assert aligned != pytest.approx(recorded, rel=0.05)


def test_corrected_marks_are_saved_and_processed(page, run, tmp_path):
    page.click("#explorer-next")
    assert page.inner_text("#explorer-segment").startswith("Doubt 1 of")
    page.click("#explorer-whole")
    page.mouse.click(*point(page, 550))
    page.click("[data-mode=idle]")
    page.click("#explorer-undo")
    page.mouse.click(*point(page, 2350))
    page.click("[data-mode=exclude]")
    before = pems.process(run).seconds["mode"]
    edge = int(np.argmax(before != "idle"))
    drag(page, point(page, 340), point(page, 460))
    drag(page, point(page, edge - 0.5, y=10), point(page, 429.5, y=10))
    with page.expect_download() as saved:
        page.click("#explorer-save")
    saved.value.save_as(tmp_path / saved.value.suggested_filename)
    after = pems.process(run, marks=tmp_path / "marks.csv").seconds["mode"]
    expected = before.copy()
    expected[:430] = "idle"
    expected[(before == "moving") & (before.index > 1800)] = "exclude"
    assert after.tolist() == expected.tolist()
    assert (TRUTH["mode"][550], after[550]) == ("moving", "moving")


def test_it_prints_with_its_chart_and_keeps_text_as_text(page):
    assert NAME in page.inner_text("h1")
    page.emulate_media(media="print")
    assert page.is_visible("#explorer-chart")
    assert not page.is_visible("#explorer-save")


def test_the_chart_is_drawn_before_a_program_would_print_the_page(browser, run):
    page = browser.new_page(offline=True)
    page.add_init_script("onload = () => (window.drawn = !document.all.explorer?.hidden)")
    page.goto((run / "results" / "report.html").as_uri())
    assert page.evaluate("window.drawn")
    page.close()


def test_it_survives_a_window_too_narrow_for_the_chart(page):
    page.set_viewport_size({"width": 100, "height": 1200})
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    page.set_viewport_size({"width": 1000, "height": 1200})
    page.click("#explorer-whole")
    assert "Left out: Not recorded" in values_at(page, 2020)
