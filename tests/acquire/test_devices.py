"""Adapters and receivers as their own documents describe them."""

from functools import reduce
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pems.acquire import link, ports
from pems.acquire.drivers import make_driver
from pems.acquire.drivers.base import Action
from pems.acquire.drivers.j1939 import FRAME
from pems.acquire.records import Kind, Losses, Record
from pems.acquire.slcan import SlcanPort
from pems.model.flags import Flag
from pems.model.sections.instrument import InstrumentSettings

LINE = b"T0CF004008F0FFB94038FFFFFF\r"
JOURNALLED = FRAME.pack(0x0CF00400, bytes.fromhex("F0FFB94038FFFFFF"))


class Adapter:
    """`knows` are its commands. A CANable answers none of them; a Lawicel answers each."""

    def __init__(self, knows, answers):
        self.knows, self.answers = knows, answers
        self.state, self.is_silent, self.waiting, self.was_active = "closed", False, b"", False

    def write(self, data):
        for command in data.split(b"\r")[:-1]:
            if command in (b"M0", b"M1") and command in self.knows:
                self.is_silent = command == b"M1"
            elif command in (b"O", b"L", b"C") and command in self.knows:
                self.state = "closed" if command == b"C" else "open"
                self.was_active |= command == b"O" and not self.is_silent
            self.waiting += (b"\r" if command in self.knows else b"\a") * self.answers

    def read(self):
        data, self.waiting = self.waiting, b""
        return data


def opened(adapter, listen_only=True):
    ticks = iter(range(10**6))
    port = SlcanPort(
        adapter, 250_000, listen_only=listen_only, buffer_bytes=4095, clock=lambda: next(ticks) / 10
    )
    for _ in range(100):
        port.read()
        adapter.waiting += LINE * (adapter.state == "open")
    port.read()
    return port


def canable():
    return Adapter({b"C", b"S5", b"M0", b"M1", b"O"}, answers=False)


@pytest.mark.parametrize("listen_only", [True, False])
@pytest.mark.parametrize("make", [canable, lambda: Adapter({b"C", b"S5", b"L", b"O"}, True)])
def test_each_slcan_dialect_is_opened_silently(make, listen_only):
    adapter = make()
    adapter.is_silent = make is canable and not listen_only  # as an earlier day left it
    assert opened(adapter, listen_only).take_losses() == Losses()
    assert (adapter.state, adapter.was_active) == ("open", not listen_only)


def test_an_adapter_that_cannot_be_silent_is_not_opened():
    adapter = Adapter({b"C", b"S5", b"O"}, answers=True)
    with pytest.raises(OSError, match="cannot listen only"):
        opened(adapter)
    assert adapter.state == "closed"


@given(st.integers(1, len(LINE) - 2), st.sampled_from([b"", b"\r"]), st.integers(0, 100))
def test_a_damaged_slcan_line_costs_one_frame_and_is_counted(length, ending, cut):
    port = opened(adapter := canable())
    data = LINE + LINE[:length] + ending + LINE + b"t1232AABB\r" + LINE[:-1] + b"1A2B\r"
    frames = b""
    for adapter.waiting in (data[:cut], data[cut:]):
        frames += port.read()
    assert (frames, port.take_losses()) == (JOURNALLED * 3, Losses(corrupt=1))


def test_a_full_buffer_is_counted_through_the_journal(monkeypatch):
    port, settings = opened(adapter := canable()), settings_of("j1939")
    monkeypatch.setattr(link, "open_port", lambda _: port)
    driver = make_driver(settings)

    def keep(source, kind, data):
        driver.feed(kind, 0, data)
        return Record(0, 0, source, kind, data)

    adapter.waiting = LINE * 200
    link.Link(settings, keep, lambda: (0, 0)).step()
    assert driver.counts.late == 1


def settings_of(protocol, **keys):
    return InstrumentSettings(name="it", protocol=protocol, **{"port": "loop://"} | keys)


def sentence(body):
    return b"$%s*%02X\r\n" % (body, reduce(xor, body))


VTG = sentence(b"GPVTG,054.7,T,034.4,M,005.5,N,010.2,K,A")
GGA = sentence(b"GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,")


def heard(lines_of_second):
    driver = make_driver(settings_of("nmea"))
    samples = [s for t in range(10) for s in driver.feed(Kind.RECEIVED, t, lines_of_second(t))]
    return driver, [round(sample.values.get("speed_kmh", -1), 2) for sample in samples]


def test_vtg_gives_the_speed_only_where_there_is_no_rmc():
    def with_rmc(t):
        return VTG + sentence(b"GPRMC,10150%d.00,A,4807.0,N,01131.0,E,1.00,84.4,150626,,,A" % t)

    assert heard(lambda _: GGA + VTG)[1] == [10.2] * 8
    assert heard(with_rmc)[1] == [1.85] * 9
    assert heard(lambda _: sentence(b"GPVTG,,T,,M,0.0,N,0.0,K,N"))[1] == [-1] * 8
    assert "no RMC or VTG" in heard(lambda _: GGA)[0].rejection


@pytest.mark.parametrize(("baud", "tried"), [(None, [None, 4800]), (9600, [9600])])
def test_a_gps_is_found_at_4800_baud_unless_a_rate_is_given(monkeypatch, baud, tried):
    bauds, now_ns = [], 0

    class Receiver:
        def __init__(self, settings):
            bauds.append(settings.baud)

        def read(self):
            return VTG if bauds[-1] == 4800 else b"\x80\xf8$\x00\n"

    monkeypatch.setattr(link, "open_port", Receiver)
    one = link.Link(
        settings_of("nmea", baud=baud), lambda *a: Record(now_ns, 0, *a), lambda: (now_ns, now_ns)
    )
    for step in range(300):
        now_ns = step * 10**8
        one.step()
    assert bauds == tried


@pytest.mark.parametrize(
    ("state", "flags"),
    [
        (b"SREM SSPL", Flag.CALIBRATING),
        (b"K0 SMAN SNAB", Flag.CALIBRATING),
        (b"SREM SMGA SNOX SARE SDRY", 0),
        (b"SREM SMGA SXYZ", 0),
        (b"SMAN", 0),
    ],
)
def test_an_ak_analyser_counts_only_while_it_samples(state, flags):
    driver = make_driver(settings_of("ak", fields=("nox_ppm",)))
    for time_s, (code, reply) in enumerate(((b"ASTZ", state), (b"AKON", b"2.0"))):
        driver.feed(Kind.SENT, time_s, b"\x02 %s K0\x03" % code)
        samples = driver.feed(Kind.RECEIVED, time_s, b"\x02 %s 0 %s\x03" % (code, reply))
    assert samples[0].flags == flags


def test_a_nanhua_zero_is_not_asked_after_again_once_an_answer_is_lost():
    driver, zeros = make_driver(settings_of("nanhua-nha503")), 0
    driver.order(Action.ZERO)
    for tick in range(300):
        if request := driver.next_request(tick / 10):
            driver.feed(Kind.SENT, tick / 10, request)
            zeros += request == b"\x08"
            if request == b"\x08" and zeros < 3:
                driver.feed(Kind.RECEIVED, tick / 10, b"\x05")
    assert zeros == 3


def test_a_port_that_windows_took_for_a_mouse_is_named_so(monkeypatch, tmp_path):
    monkeypatch.setattr(ports, "has_serial_mouse", lambda: True)
    with pytest.raises(OSError, match="for a mouse"):
        ports.open_port(settings_of("nmea", port=str(tmp_path / "absent")))
