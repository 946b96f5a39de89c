"""Frames and their values are the worked examples of the protocols' sources, not our own output."""

from binascii import crc_hqx
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pems import InputError
from pems.acquire.drivers import DRIVERS, check_instruments, make_driver
from pems.acquire.drivers.base import Action
from pems.acquire.drivers.j1939 import FRAME
from pems.acquire.drivers.sensors import PressureSensor, Thermistor, thermocouple_c
from pems.acquire.records import Kind
from pems.model.flags import Flag
from pems.model.sections.instrument import InstrumentSettings

hexes = bytes.fromhex
NANHUA = hexes("06 FF FE 00 03 02 EE 04 1A 02 6C 07 08 03 52 00 00 00 00 C3 A9")
MINGQUAN = hexes(
    "06 60 1B 02 EE 00 03 FF FE 02 6C 04 1A 01 C2 03 52 00 D7 07 08 03 DE 07 9E 03 F5 87"
)
GASES = {"hc_ppm": -2, "co_pct": 0.03, "co2_pct": 7.5, "o2_pct": 10.5, "no_ppm": 620, "rpm": 1800}
EXCHANGES = {
    "nanhua-nha503": (b"\x01", NANHUA, GASES),
    "fuli-fla502": (b"\x01", NANHUA, GASES | {"co_pct": 0.003}),
    "mingquan-mqw50a": (hexes("02 60 03 9B"), MINGQUAN, GASES | {"barometric_kpa": 101.3}),
    "ak": (
        hexes("02 20 41 4B 4F 4E 20 4B 30 03"),
        b"\x02_AKON 0 75000 620.5 #9999 123456\x03",
        {"co2_pct": 7.5, "no_ppm": 620.5},
    ),
}
NEEDED = {
    "ak": {"fields": ("co2_pct [ppm]", "no_ppm", "nox_ppm", "ignore")},
    "text": {"fields": ("co2_pct", "no_ppm")},
    "pems-bridge": {"pulses_per_rev": 2, "map_sensor": "mpx4250a"},
}
RMC = b"$GNRMC,101500.00,A,4807.0380,N,01131.0000,E,1.50,84.4,150626,,,A*4D\r\n"


def settings_of(protocol, **keys):
    return InstrumentSettings(
        name="it", protocol=protocol, port="loop://", **NEEDED.get(protocol, {}) | keys
    )


def driver_of(protocol, **keys):
    return make_driver(settings_of(protocol, **keys))


def ask(driver, request, *chunks, at=0.0, after=0.05):
    driver.feed(Kind.SENT, at, request)
    return [s for chunk in chunks for s in driver.feed(Kind.RECEIVED, at + after, chunk)]


def hear(driver, *timed):
    return [s for time_s, data in timed for s in driver.feed(Kind.RECEIVED, time_s, data)]


def summed(body):
    return body + bytes([sum(body) % 256])


def frame(number, boot=1, faults=0, version=1, pressure=8184):
    fields = (
        version,
        boot,
        number % 65536,
        number * 200,
        pressure,
        8184,
        0x19001900,
        12,
        400000,
        faults,
    )
    body = b"PB" + b"".join(b",%X" % field for field in fields)
    return b"$%s*%04X\r\n" % (body, crc_hqx(body, 0xFFFF))


@pytest.mark.parametrize("protocol", EXCHANGES)
@given(cuts=st.sets(st.integers(1, 20)))
def test_a_reply_reads_the_same_however_it_is_split(protocol, cuts):
    request, reply, expected = EXCHANGES[protocol]
    edges = [0, *sorted(cuts), len(reply)]
    chunks = [reply[a:b] for a, b in pairwise(edges)]
    (sample,) = ask(driver_of(protocol), request, *chunks)
    assert sample.values == pytest.approx(expected)


@pytest.mark.parametrize("protocol", ["nanhua-nha503", "fuli-fla502", "mingquan-mqw50a"])
def test_every_flipped_bit_is_refused_and_counted(protocol):
    request, reply, _ = EXCHANGES[protocol]
    driver, bits = driver_of(protocol), 8 * len(reply)
    for bit in range(bits):
        damaged = (int.from_bytes(reply) ^ 1 << bit).to_bytes(len(reply))
        assert not ask(driver, request, damaged, at=bit)
    assert driver.counts.corrupt == bits


@pytest.mark.parametrize("protocol", EXCHANGES)
def test_cut_off_doubled_and_late_replies_are_no_readings(protocol):
    request, reply, _ = EXCHANGES[protocol]
    driver = driver_of(protocol)
    assert not ask(driver, request, reply[:9], at=0)
    assert not ask(driver, request, reply + reply, at=10)
    assert (driver.counts.corrupt, driver.counts.late) == (2, 0)
    assert not ask(driver, request, reply, at=20, after=2)
    assert driver.counts.late == 1
    # A prompt reply after an unanswered request might still belong to that request.
    assert not ask(driver, request, reply, at=30)
    assert ask(driver, request, reply, at=31)


@pytest.mark.parametrize("lag_s", [1.7, 2.0, 2.3, 2.6, 3.0, 3.5, 4.2, 4.9])
def test_replies_that_all_lag_never_pass_for_answers_to_later_requests(lag_s):
    driver, due_s = driver_of("fuli-fla502"), []
    for tick in range(1200):
        while due_s and due_s[0] <= tick / 20:
            due_s.pop(0)
            assert not driver.feed(Kind.RECEIVED, tick / 20, NANHUA)
        if request := driver.next_request(tick / 20):
            driver.feed(Kind.SENT, tick / 20, request)
            due_s.append(tick / 20 + lag_s)
    assert driver.counts.late > 5


@pytest.mark.parametrize("protocol", DRIVERS)
@given(st.lists(st.tuples(st.floats(0, 3), st.binary(min_size=1, max_size=60)), max_size=12))
def test_noise_never_crashes_a_driver(protocol, noise):
    driver, time_s = driver_of(protocol), 0.0
    for pause_s, data in noise:
        time_s += pause_s
        if request := driver.next_request(time_s):
            driver.feed(Kind.SENT, time_s, request)
        assert protocol in ("j1939", "text") or not driver.feed(Kind.RECEIVED, time_s, data)
        driver.feed(Kind.RECEIVED, time_s, data)


@pytest.mark.parametrize(
    ("protocol", "allowed"),
    [
        ("nanhua-nha503", {"01", "26", "04", "06", "08"}),
        ("fuli-fla502", {"01", "04", "06", "08"}),
        ("mingquan-mqw50a", {"0260039b", "0261039a", "02670394", "02780383", "027b0380"}),
        ("bridge-analyzers", {b"!DA1\r".hex(), b"!ZRO\r".hex()}),
        ("ak", {(b"\x02 %s K0\x03" % c).hex() for c in b"AKON ASTZ SREM SMGA STBY".split()}),
        ("pems-bridge", set()),
        ("nmea", set()),
        ("j1939", set()),
    ],
)
def test_only_confirmed_commands_are_ever_sent(protocol, allowed):
    driver, sent = driver_of(protocol), set()
    for action in Action:
        driver.order(action)
    for second in range(60):
        if request := driver.next_request(second):
            sent.add(request.hex())
            driver.feed(Kind.SENT, second, request)
    assert sent == allowed


@pytest.mark.parametrize(
    ("protocol", "request_", "reply", "flag"),
    [
        ("nanhua-nha503", b"\x26", b"\x02", Flag.WARMING_UP),
        ("nanhua-nha503", b"\x26", b"\x00", Flag.LOW_FLOW),
        ("nanhua-nha503", b"\x26", b"\x01", 0),
        ("nanhua-nha503", b"\x08", b"\x05", Flag.ZEROING),
        ("mingquan-mqw50a", hexes("0261039A"), hexes("06610A40800000000000CF"), Flag.ZEROING),
        ("mingquan-mqw50a", hexes("0261039A"), hexes("06610A010000000000008E"), Flag.WARMING_UP),
        ("mingquan-mqw50a", hexes("0261039A"), hexes("06610A80400000000000CF"), Flag.LOW_FLOW),
        ("ak", b"\x02 ASTZ K0\x03", b"\x02 ASTZ 0 SREM STBY\x03", Flag.LOW_FLOW),
        ("ak", b"\x02 ASTZ K0\x03", b"\x02 ASTZ 0 SREM SMGA\x03", 0),
    ],
)
def test_the_state_flags_the_readings_that_follow(protocol, request_, reply, flag):
    driver = driver_of(protocol)
    ask(driver, request_, reply)
    assert ask(driver, *EXCHANGES[protocol][:2], at=1)[0].flags == flag


def test_the_low_flow_word_is_flagged_unless_status_is_distrusted():
    reply = summed(NANHUA[:15] + b"\x88\x88" + NANHUA[17:20])
    assert ask(driver_of("nanhua-nha503"), b"\x01", reply)[0].flags == Flag.LOW_FLOW
    assert ask(driver_of("nanhua-nha503", use_status=False), b"\x01", reply)[0].flags == 0


def test_starting_the_pump_does_not_end_the_warm_up():
    driver = driver_of("nanhua-nha503")
    ask(driver, b"\x26", b"\x02")
    ask(driver, b"\x04", b"\x06", at=0.2)
    assert ask(driver, b"\x01", NANHUA, at=0.4)[0].flags == Flag.WARMING_UP


def test_a_state_that_goes_unanswered_for_a_while_does_not_stick():
    driver, samples = driver_of("nanhua-nha503"), []
    for tick in range(1200):
        if request := driver.next_request(tick / 20):
            state = [b"\x02"] if tick < 100 else [] if tick < 600 else [b"\x01"]
            reply = {b"\x01": [NANHUA], b"\x26": state}.get(request, [b"\x06"])
            samples += ask(driver, request, *reply, at=tick / 20, after=0.01)
    assert (samples[0].flags, samples[-1].flags) == (Flag.WARMING_UP, 0)


def test_a_saturated_pressure_sensor_gives_no_pressure():
    driver = driver_of("pems-bridge")
    (sample,) = hear(driver, (0, frame(0)), (0.2, frame(1, pressure=16056)))  # 4.9 V
    assert ("map_kpa" in sample.values, driver.fault) == (False, "MAP above the sensor's range")


def test_old_firmware_with_short_replies_and_no_state_is_still_read_each_second():
    driver, seconds = driver_of("nanhua-nha503"), set()
    for tick in range(600):
        if request := driver.next_request(tick / 20):
            reply = {b"\x01": [summed(NANHUA[:18])], b"\x04": [b"\x06"]}.get(request, [])
            for sample in ask(driver, request, *reply, at=tick / 20, after=0.01):
                assert sample.values == pytest.approx(GASES)
                seconds.add(int(sample.time_s))
    assert seconds >= set(range(15, 30))


@pytest.mark.parametrize("reply", [b"AKON 0 K0 OF", b"???? 0", b"AKON 0 1 2 3", b"AKON 0 1x 2 3 4"])
def test_ak_refusals_and_wrong_counts_are_no_readings(reply):
    driver = driver_of("ak")
    assert not ask(driver, EXCHANGES["ak"][0], b"\x02 " + reply + b"\x03")
    assert driver.counts.corrupt == 1


def test_text_lines_drop_the_half_line_at_the_start_and_a_backlog():
    driver = driver_of("text")
    samples = hear(driver, (0, b".5,620\r\n7.5,6"), (0.1, b"20\r\n"), (0.5, b"7.5\r\nnan,1\r\n"))
    assert [s.values for s in samples] == [{"co2_pct": 7.5, "no_ppm": 620}]
    assert [s.values["no_ppm"] for s in hear(driver, (9, b"1,1\n2,2\n3,3\n"))] == [3]
    assert (driver.counts.corrupt, driver.counts.late) == (2, 2)


def test_bridge_analyzers_line():
    line = b"\r#DAT,0.030,-2,7.50,10.50,620,35,1.95,28.6,99\r"
    (sample,) = hear(driver_of("bridge-analyzers"), (0, line))
    assert sample.values | {"rpm": 1800} == GASES


def test_nmea_speed_needs_a_checksum_and_a_fix():
    driver = driver_of("nmea")
    earlier = RMC.replace(b"101500", b"101459").replace(b"*4D", b"*40")
    (sample,) = hear(driver, (0, earlier), (1, RMC))
    assert sample.values == {"speed_kmh": pytest.approx(1.5 * 1.852)}
    assert not hear(driver, (2, RMC[:-5] + b"\r\n"))
    assert hear(driver, (3, b"$GPRMC,,V,,,,,,,,,,N*53\r\n"))[0].values == {}
    assert (driver.counts.corrupt, driver.fault) == (1, "no satellite fix")


def test_bridge_frames_resynchronise_and_losses_are_counted():
    driver = driver_of("pems-bridge")
    sent = [frame(0), frame(1), frame(2)[:20], frame(3), frame(3), b"\xff\x00", frame(6)]
    samples = hear(driver, *zip([0, 0.2, 0.4, 0.6, 0.7, 0.8, 1.2], sent, strict=True))
    assert [s.time_s for s in samples] == pytest.approx([0.2, 0.6, 1.2])
    assert (driver.counts.corrupt, driver.counts.late, driver.counts.missed) == (2, 1, 3)
    expected = {"rpm": 1800, "map_kpa": 135, "exhaust_temp_c": 400, "intake_temp_c": 27.6}
    assert samples[0].values == pytest.approx(expected, abs=0.1)


def test_frames_held_up_by_a_radio_keep_their_own_time_or_are_dropped():
    driver = driver_of("pems-bridge")
    burst = b"".join(map(frame, range(2, 31)))
    samples = hear(driver, (100, frame(0)), (100.2, frame(1)), (106, burst))
    expected = [100.2, *(100 + n / 5 for n in range(23, 31))]
    assert [s.time_s for s in samples] == pytest.approx(expected, abs=0.07)
    assert driver.counts.late == 21


def test_a_bridge_restart_gives_a_gap():
    driver = driver_of("pems-bridge")
    before = [(n / 5, frame(n)) for n in range(500, 505)]
    after = [(110 + n / 5, frame(n, boot=2)) for n in range(5)]
    samples = hear(driver, *before, *after, (111, frame(505)))
    expected = [100.2, 100.4, 100.6, 100.8, 110.2, 110.4, 110.6, 110.8]
    assert [s.time_s for s in samples] == pytest.approx(expected)
    assert (driver.counts.restarts, driver.counts.late) == (1, 1)


@pytest.mark.parametrize("rate", [0.995, 1.005])
def test_the_bridges_clock_may_drift(rate):
    samples = hear(driver_of("pems-bridge"), *((n / 5 * rate, frame(n)) for n in range(5000)))
    assert len(samples) == 4999
    assert samples[-1].time_s == pytest.approx(4999 / 5 * rate, abs=0.01)


def test_a_sensor_fault_costs_that_channel_only_and_a_newer_frame_is_refused():
    driver = driver_of("pems-bridge")
    (sample,) = hear(driver, (0, frame(0)), (0.2, frame(1, faults=4)), (0.4, frame(2, version=2)))
    assert set(sample.values) == {"rpm", "map_kpa", "intake_temp_c"}
    assert "upgrade" in driver.rejection


@pytest.mark.parametrize(
    ("ohm", "celsius"), [(28680, -20), (9420, 0), (5670, 10), (1459, 40), (332, 80)]
)
def test_the_thermistor_meets_table_points_that_it_was_not_fitted_to(ohm, celsius):
    found = Thermistor(settings_of("pems-bridge")).celsius(ohm / (ohm + 2490))
    assert found == pytest.approx(celsius, abs=0.2)


def test_pressure_and_thermocouple_examples():
    for sensor, kpa in (("mpx4250a", 135), ("mpxh6400a", 210.0), ("gm-3bar", 158.29)):
        found = PressureSensor(settings_of("pems-bridge", map_sensor=sensor)).kpa(0.5)
        assert found == pytest.approx(kpa, abs=0.02)
    assert (thermocouple_c(0x19001900), thermocouple_c(0xFFFCFFF0)) == (400, -0.25)


def test_j1939_values_sentinels_and_reference_torque():
    def frames(*pairs):
        return b"".join(FRAME.pack(identifier, hexes(data)) for identifier, data in pairs)

    bus = frames(
        (0x1CECFF00, "20 27 00 06 FF E3 FE 00"),
        (0x1CEBFF00, "01 00 00 00 00 00 00 00"),
        (0x1CEBFF00, "02 00 00 00 00 00 00 00"),
        (0x1CEBFF00, "03 00 00 00 00 00 E8 03"),  # 1000 N m
        (0x0CF00400, "F0 FF B9 40 38 FF FF FF"),  # 1800 rpm, 60 %
        (0x0CF00403, "F0 FF B9 00 10 FF FF FF"),  # not from the engine
        (0x18FEDF00, "87 FF FF FF FF FF FF FF"),  # 10 % friction
        (0x18FEF600, "FF 28 5A FF FF FE FE FF"),
        (0x18FEF500, "C8 FF FF FF FF FF FF FF"),
        (0x18F00F52, "E8 90 FF FF 00 FF FF FF"),  # a NOx sensor that is still cold
    )
    gone = frames((0x0CF00400, "FF" * 8), (0x18FEF200, "90 01 FF FF FF FF FF FF"))
    first, second = hear(driver_of("j1939"), (0, bus), (5, gone))
    assert first.values == {
        "rpm": 1800, "torque_nm": 500, "map_kpa": 180, "intake_temp_c": 50, "barometric_kpa": 100,
    }  # fmt: skip
    assert second.values == {"fuel_l_per_h": 20}


@pytest.mark.parametrize(
    ("protocol", "keys", "message"),
    [
        ("pems-bridge", {"pulses_per_rev": None}, "add pulses_per_rev"),
        ("pems-bridge", {"map_sensor": None}, "map_sensor"),
        ("pems-bridge", {"map_sensor": None, "map_points": ((50, 0.5), (400, 4.5))}, "volts"),
        ("pems-bridge", {"thermistor_points": ((0, 9420), (40, 1459), (100, 177))}, "ohms"),
        ("ak", {"fields": ("hc_ppm",)}, "hc_basis"),
        ("text", {"fields": ("co2_ptc",)}, "Did you mean 'co2_pct'"),
        ("text", {"fields": ("co2 [kPa]",)}, "not a unit"),
        ("nmea", {"pulses_per_rev": 2}, "means nothing to nmea"),
    ],
)
def test_settings_that_cannot_work_are_explained(protocol, keys, message):
    with pytest.raises(InputError, match=message):
        check_instruments([settings_of(protocol, **keys)], Path("run.toml"))


@pytest.mark.parametrize("friction", ["87", "73"], ids=["+10 %", "-10 %"])
def test_j1939_friction_is_a_loss_whichever_its_sign(friction):
    pairs = (
        (0x1CECFF00, "20 27 00 06 FF E3 FE 00"),
        (0x1CEBFF00, "03 00 00 00 00 00 E8 03"),  # 1000 N m
        (0x0CF00400, "F0 FF B9 40 38 FF FF FF"),  # 60 %
        (0x18FEDF00, f"{friction} FF FF FF FF FF FF FF"),
    )
    packets = [(0x1CEBFF00, f"0{number} 00 00 00 00 00 00 00") for number in (1, 2)]
    bus = b"".join(FRAME.pack(i, hexes(data)) for i, data in (pairs[0], *packets, *pairs[1:]))
    (sample,) = hear(driver_of("j1939"), (0, bus))
    assert sample.values["torque_nm"] == 500
