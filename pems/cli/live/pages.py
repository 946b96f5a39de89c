"""What takes the place of the readings for a while: a guided check, the help and the QR code."""

from rich.text import Text

from pems.acquire.checks import Row
from pems.acquire.guided import (
    AIR_O2_PCT,
    LEAK_O2_PCT,
    LEAK_PATIENCE_S,
    NO_FLOW_S,
    GasCheck,
    LeakCheck,
)
from pems.cli.live.panels import LOUD, left, reading, right
from pems.model.channels import CHANNELS
from pems.model.language import language, later, tr
from pems.report.terminal import plain

_QR_STYLE = "#000000 on #ffffff"
_HELP = (
    ("i m w", later("Idle, moving, working: from now until the next mark")),
    ("x", later("Exclude: nothing counts until the next mark")),
    ("o", later("Let the modes be found automatically again")),
    ("f", later("Start or stop a PM filter, together with its pump")),
    ("n", later("Write a note, which appears in the results")),
    ("u r", later("Undo the last entry; put it back")),
    ("l z s", later("Leak, zero and span check. Make z and s before and after the work.")),
    ("a", later("Make the analyser zero itself, on clean air")),
    ("p", later("Start or stop the analyser's pump")),
    ("b", later("Silence the present alarms for two minutes")),
    ("v", later("The verdict so far, while the recording goes on")),
    ("c", later("The QR code for a phone, after pems log --phone")),
    ("q", later("Stop recording, and show the day's verdict")),
)


def help_rows() -> list[Text]:
    rows = [Text.assemble((f" {keys:7}", "bold"), tr(meaning)) for keys, meaning in _HELP]
    rows += [Text(), Text(" " + tr("Each # beside a mode is one minute. Five are enough."))]
    if language() != "en":
        rows.append(Text(" " + tr("No native speaker has reviewed this translation.")))
    return rows


def check_rows(check: GasCheck | LeakCheck, now_s: float, *, is_over: bool) -> list[Text]:
    if isinstance(check, LeakCheck):
        heading, table = tr("LEAK CHECK"), _leak_table(check, is_over=is_over)
        steps = [
            tr("1. With the pump running, cap the probe, or feed it span gas."),
            tr("2. Press Enter. The flow must stop, or no oxygen may come in."),
            tr("Or run the analyser's own leak test, and key its result: 8 pass, 9 fail."),
        ]
        state = tr("Waiting for Enter.")
        if check.sealed_s is not None:
            left_s = max(LEAK_PATIENCE_S - (now_s - check.sealed_s), 0)
            state = tr("Testing: up to {seconds:.0f} s more.", seconds=left_s)
    else:
        is_zero = check.kind == "zero"
        heading = tr("ZERO CHECK") if is_zero else tr("SPAN CHECK")
        steps = [
            tr("1. Hold the probe in clean air, upwind of any exhaust.")
            if is_zero
            else tr("1. Feed the span gas through the probe, at the analyser's own flow."),
            tr("2. Wait. The check is taken when the readings have settled."),
        ]
        table = [_gas_row(row, check, is_over=is_over) for row in check.outcome.rows]
        problem = check.outcome.problem
        state = tr("Waiting: {problem}.", problem=problem) if problem else tr("Settling...")
    if is_over:
        steps, state = [], tr("Exhaust counts again as soon as it reaches the analyser.")
    head = _cells("", tr("Target"), tr("Reading"), tr("Deviation"), tr("Allowed"))
    return [
        Text(f" {heading}", "bold"),
        *(Text(f" {step}") for step in steps),
        Text(),
        Text(f"{head}  {left(tr('Result'), 12)}", "underline"),
        *table[:7],
        Text(),
        plain(f" {state}", "bold"),
    ]


def _cells(name: str, *figures: str) -> str:
    return f" {left(name, 16)}" + "".join(right(figure, 11) for figure in figures)


def _result(passes: bool, *, is_known: bool) -> Text:
    if passes or is_known:
        return Text(tr("pass"), "bold") if passes else Text(tr("FAIL"), LOUD)
    return Text(tr("waiting"))


def _gas_row(row: Row, check: GasCheck, *, is_over: bool) -> Text:
    channel, off = CHANNELS[row.channel], row.reading - row.target
    deviation, allowed = reading(row.channel, off), f"±{reading(row.channel, row.allowed)}"
    if check.kind == "span" and row.target:
        deviation = f"{100 * off / row.target:+z.1f} %"
        allowed = f"±{100 * row.allowed / row.target:.1f} %"
    figures = reading(row.channel, row.target), reading(row.channel, row.reading)
    result = _result(row.passes, is_known=row.is_steady and row.fits)
    if is_over and row.channel not in check.outcome.readings:
        result = Text(tr("not checked"), LOUD)
    name = f"{channel.label} {channel.unit}"
    return Text.assemble(_cells(name, *figures, deviation, allowed), "  ", result)


def _leak_table(check: LeakCheck, *, is_over: bool) -> list[Text]:
    """Only the test that is being made gets a result."""
    held_s, o2_pct = min(check.no_flow_s, NO_FLOW_S), check.o2_pct
    figures = f"{NO_FLOW_S:.0f}", f"{held_s:.0f}", f"{held_s - NO_FLOW_S:z.0f}", "0"
    flow = Text(_cells(tr("No flow, s"), *figures) + "  ")
    oxygen = Text(_cells(tr("O2 on gas, %"), "0.00", "-", "-", f"{LEAK_O2_PCT:.2f}"))
    if o2_pct is not None:
        air = tr("{share:.1f} % air", share=100 * max(o2_pct, 0) / AIR_O2_PCT)
        oxygen = Text(
            _cells(tr("O2 on gas, %"), "0.00", f"{o2_pct:.2f}", air, f"{LEAK_O2_PCT:.2f}")
        )
        oxygen += Text("  ") + _result(o2_pct <= LEAK_O2_PCT, is_known=is_over)
    elif check.sealed_s is not None:
        flow += _result(held_s >= NO_FLOW_S, is_known=is_over)
    return [flow, oxygen]


def qr_rows(address: str) -> list[Text]:
    """Two modules to a character, dark on light whatever the terminal's colours."""
    import segno

    modules = [list(row) for row in segno.make_qr(address, error="L").matrix_iter(border=2)]
    modules.append([0] * len(modules[0]))
    return [
        Text("".join(" ▄▀█"[2 * a + b] for a, b in zip(upper, lower, strict=True)), _QR_STYLE)
        for upper, lower in zip(modules[::2], modules[1::2], strict=False)
    ]


def phone_rows(addresses: list[str], turn: int) -> list[Text]:
    if not addresses:
        return [Text(" " + tr("The laptop is on no network. Join the phone's hotspot."), "bold")]
    address = addresses[turn % len(addresses)]
    host, _, token = address.rstrip("/").rpartition("/")
    words = [
        "",
        tr("1. Put the laptop and the phone on"),
        tr("   one Wi-Fi or hotspot."),
        tr("2. Scan this with the phone's camera."),
        "",
        f"{host}/",
        f"{token}/",
        "",
        tr("If nothing opens, allow Python in"),
        tr("the laptop's firewall."),
    ]
    if len(addresses) > 1:
        words += ["", tr("c: the next of {count} addresses", count=len(addresses))]
    code = qr_rows(address)
    words += [""] * len(code)
    return [Text.assemble(" ", row, "  ", line) for row, line in zip(code, words, strict=False)]
