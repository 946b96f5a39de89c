"""The phone's page, on loopback only."""

import json
import shutil
import socket
import threading
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest
from support import run_command

from pems.acquire.journal import JOURNAL_FILE
from pems.cli.live.pages import qr_rows
from pems.cli.live.phone.server import Phone, make_app
from pems.model.language import speaking


@pytest.fixture
def phone(site):
    field = site()
    field.advance(20)
    client = make_app(field.crew, "secret").test_client()

    def press(name, action, **changes):
        state = client.get("/secret/state").json
        seen = {"seen_s": state["time_s"], "seen_changes": state["changes"]}
        response = client.post(
            "/secret/press", json={"id": name, "action": action} | seen | changes
        )
        field.advance()
        return response

    field.client, field.press = client, press
    return field


def entries(field):
    return [(entry.type, entry.text) for _, entry in field.monitor.replay.logbook.entries]


def test_nothing_is_served_without_the_token(phone):
    for path in ("/", "/state", "/wrong/", "/wrong/state", "/秘密/state"):
        response = phone.client.get(path)
        assert (response.status_code, "secret" in response.text) == (404, False)
    assert phone.client.post("/wrong/press", json={"id": "1", "action": "idle"}).status_code == 404


@pytest.mark.parametrize("action", ["quit", "zero", "pump", "check_start"])
def test_a_phone_cannot_stop_the_logger_or_command_an_instrument(phone, action):
    assert phone.press("1", action).status_code == 400
    assert (entries(phone), phone.logger.recorder.stop.is_set()) == ([], False)


def test_a_repeated_press_counts_once_at_the_laptops_time(phone):
    now_s = phone.monitor.now_s()
    answers = [phone.press("1", "filter", seen_s=now_s - 3).json for _ in range(3)]
    assert answers == [{"done": True, "text": "Filter F01 started."}] * 3
    assert [one.time_s for one in phone.monitor.replay.logbook.entries] == [now_s]


def test_a_late_press_or_one_on_an_outdated_page_is_refused(phone):
    assert not phone.press("1", "idle", seen_s=phone.monitor.now_s() - 60).json["done"]
    assert phone.press("2", "filter").json["done"]
    assert not phone.press("3", "filter", seen_changes=0).json["done"]  # a second phone
    assert not phone.press("4", "undo", seen_changes=0).json["done"]
    assert entries(phone) == [("filter_start", "F01")]


def test_the_longest_address_has_a_qr_code_that_fits_the_screen():
    assert len(qr_rows(f"http://192.168.137.101:65535/{'f' * 20}/")) <= 17


def test_a_wrong_address_is_refused_before_anything_is_recorded(tmp_path):
    result = run_command("log", "--demo", tmp_path, "--phone-address", "127.0.0.1:port")
    assert (result.exit_code, "cannot be served" in result.stderr) == (2, True)
    assert not (tmp_path / JOURNAL_FILE).exists()


def test_clients_that_stall_hold_up_neither_the_recording_nor_a_phone(
    tmp_path, spawn, journalled, wait_for
):
    logger = spawn("log", "--demo", tmp_path, "--phone-address", "127.0.0.1:0", "--language", "en")
    address = urlsplit(next(line for line in logger.stderr if "http://" in line).split()[-1])
    with ExitStack() as stack:
        for _ in range(8):
            client = stack.enter_context(socket.create_connection(("127.0.0.1", address.port)))
            client.sendall(b"GET /")
        before = len(journalled("engine"))
        wait_for(lambda: len(journalled("engine")) > before + 5)
        client.sendall(f"{address.path[1:]}state HTTP/1.0\r\n\r\n".encode())
        assert json.loads(client.makefile("rb").read().partition(b"\r\n\r\n")[2])["ready"]


@pytest.fixture
def page():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if not (path := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    with api.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path)
        yield browser.new_page(viewport={"width": 360, "height": 640})
        browser.close()


def test_the_page_in_a_browser(site, page):
    from playwright.sync_api import expect

    field, stop, errors, asked = site(), threading.Event(), [], []
    field.advance(20)

    def record():
        while not stop.wait(0.1):
            field.advance(field.logger.time_s + 0.1)

    def lose_the_first_answer(route):
        asked.append(route.fetch())
        route.abort() if len(asked) == 1 else route.fulfill(response=asked[-1])

    expect.set_options(timeout=60_000)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda one: one.url.startswith("http://127.0.0.1:") or errors.append(one))
    recording = threading.Thread(target=record)
    with speaking("zh"), closing(Phone("127.0.0.1:0")) as server, ExitStack() as stack:
        recording.start()
        stack.callback(recording.join)
        stack.callback(stop.set)
        server.serve(field.crew)
        page.goto(server.addresses()[0])
        expect(page.locator("#readings")).to_contain_text("转速")
        page.click("#working")
        expect(page.locator("#working")).to_have_attribute("aria-pressed", "true")
        page.route("**/press", lose_the_first_answer)
        page.dblclick("#filter")
        expect(page.locator("#filter")).to_contain_text("停止滤膜 F01")
        page.fill("#text", "<b>湿土</b>")
        page.click("#note")
        expect(page.locator("#undo")).to_contain_text("<b>湿土</b>")
        page.click("#undo")
        expect(page.locator("#undo")).to_contain_text("F01")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        field.feed("unplugged")
        expect(page.locator("#status")).to_contain_text("gas 无端口")
        page.route("**/state", lambda route: route.abort())
        expect(page.locator("#status")).to_contain_text("连接已断开")
        expect(page.locator("#idle")).to_be_disabled()
    assert (entries(field), errors) == ([("mark", "working"), ("filter_start", "F01")], [])
    assert len(asked) >= 4
