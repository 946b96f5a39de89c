"""The live screen's text, 80 columns wide. Black on white, and never colour alone, for sunlight."""

from statistics import fmean

from rich.cells import set_cell_size
from rich.text import Text

from pems.acquire.alarms import Alarm, age_s, free_bytes, state_of
from pems.acquire.live_rates import MEAN_OF_S, live_rates
from pems.acquire.monitor import Monitor, Watch
from pems.model.channels import CHANNELS
from pems.report.terminal import number, plain

LOUD, INVERSE = "bold #ffffff on #c00000", "bold #ffffff on #000000"
FLASH = "bold #000000 on #ffe000"
ALARM_ROWS = 3
TREND_S, TREND_CELLS = 60, 15

_BARS = "▁▂▃▄▅▆▇"  # a full block would run into the row above
_LIVE = {name: channel.live for name, channel in CHANNELS.items() if channel.live}
_SHOWN = dict(sorted(_LIVE.items(), key=lambda item: item[1].place))


def stopwatch(seconds: float) -> str:
    minutes, rest = divmod(max(int(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"


def reading(channel: str, value: float) -> str:
    return f"{value:z.{_SHOWN[channel].decimals}f}"


def title(monitor: Monitor, now_s: float) -> Text:
    name = monitor.recorder.journal.path.resolve().parent.name
    label = "REHEARSAL (simulated)" if monitor.settings.simulated else "RECORDING"
    running = stopwatch(now_s - monitor.replay.starts_s[-1]) if monitor.is_live else ""
    right = f"{running}   disk {free_bytes(monitor) / 1e9:.1f} GB free "
    return plain(set_cell_size(f" {label}  {name}", 79 - len(right)) + " " + right, INVERSE)


def alarm_rows(raised: list[Alarm], *, flash: bool) -> list[Text]:
    lines = [f" !! {title}: {advice}" for title, advice in raised]
    if len(lines) > ALARM_ROWS:
        lines[ALARM_ROWS - 1 :] = [" !! " + ", ".join(a.title for a in raised[ALARM_ROWS - 1 :])]
    rows = [plain(line, FLASH if flash else LOUD) for line in lines]
    for row in rows:
        row.truncate(80, overflow="ellipsis", pad=True)
    rows = rows or [Text(" No alarms")]
    return rows + [Text()] * (ALARM_ROWS - len(rows))


def instrument_rows(monitor: Monitor, now_s: float) -> list[Text]:
    rows = [
        Text(f" {'Instrument':13}{'State':12}{'Age':>7}{'Readings':>10}{'Bad':>7}", "underline")
    ]
    for name, watch in monitor.watches.items():
        source, state = monitor.replay.sources[name], state_of(monitor, name, now_s)
        age, bad = age_s(watch, now_s), source.counts.corrupt + source.counts.late
        shown_age = "-" if age is None else f"{age:.0f} s" if age < 600 else f"{age / 60:.0f} min"
        rows.append(
            Text.assemble(
                plain(f" {set_cell_size(name, 12)} ", "bold"),
                (f"{state:12}", LOUD if state.isupper() else "bold"),
                f"{shown_age:>7}{source.readings:>10}{bad:>7}  ",
                plain(source.driver.fault, "bold"),
            )
        )
    return rows


def value_rows(monitor: Monitor, now_s: float, rows: int) -> list[Text]:
    """Two columns. A channel that has stopped keeps its place and shows a dash."""
    heard = {name for w in monitor.watches.values() for s in w.samples for name in s.values}
    cells = [_value(monitor, name, now_s) for name in _SHOWN if name in heard][: 2 * rows]
    height = max(min(rows, 5), (len(cells) + 1) // 2)
    cells += [Text(" " * 40)] * (2 * height - len(cells))
    return [cells[row] + cells[row + height] for row in range(height)]


def _value(monitor: Monitor, channel: str, now_s: float) -> Text:
    label, least_range = _SHOWN[channel].label, _SHOWN[channel].least_range
    watch, value = monitor.watch_of(channel, now_s), monitor.latest(channel, now_s)
    shown = "-" if value is None else reading(channel, value)
    trend = _trend(watch, channel, now_s, least_range) if watch else ""
    rest = f" {CHANNELS[channel].unit:5}{trend:{TREND_CELLS}}  "
    return Text.assemble(f" {label:8}", (f"{shown[:8]:>8}", "bold"), rest)


def _trend(watch: Watch, channel: str, now_s: float, least_range: float) -> str:
    cell_s = TREND_S // TREND_CELLS
    bins: list[list[float]] = [[] for _ in range(TREND_CELLS)]
    for time_s, values, _ in watch.samples:
        back = int(now_s // cell_s - time_s // cell_s)
        if 0 <= back < TREND_CELLS and channel in values:
            bins[-1 - back].append(values[channel])
    means = [fmean(values) if values else None for values in bins]
    known = [mean for mean in means if mean is not None] or [0.0]
    low, span = min(known), max(max(known) - min(known), least_range)
    return "".join(" " if m is None else _BARS[round((m - low) / span * 6)] for m in means)


def progress_rows(monitor: Monitor, now_s: float) -> list[Text]:
    rates = live_rates(monitor.means(now_s, MEAN_OF_S), monitor.settings)
    fuel, no, no_per_kg = (
        (number(rates.get(key)), "bold") for key in ("fuel_kg_per_h", "no_g_per_h", "no_g_per_kg")
    )
    rough = Text.assemble(
        " Fuel ", fuel, " kg/h    NO ", no, " g/h, ", no_per_kg, " g/kg    (rough, last 10 s)"
    )
    logbook, seconds = monitor.replay.logbook, monitor.seconds_by_mode()
    current = next((mark.mode.label for mark in logbook.marks()[-1:]), "auto")
    minutes = Text(" Minutes ")
    for mode in ("idle", "moving", "working", "exclude", "auto"):
        label, gathered = "unmarked" if mode == "auto" else mode, f"{seconds[mode] / 60:.1f}"
        if mode == current:
            minutes.append(f" {label.upper()} {gathered} ", INVERSE)
        else:
            minutes.append(f" {label} {gathered} ")
    running = logbook.running_filter()
    if running and running.start_s:
        sampling = plain(
            f"{running.filter_id} sampling {stopwatch(now_s - running.start_s)}", "bold"
        )
    else:
        sampling = Text(f"none sampling, {len(logbook.filters())} done")
    return [rough, minutes, Text(" Filter   ") + sampling]


def key_row(*keys: tuple[str, str]) -> Text:
    cells = (Text.assemble((f"[{key}]", "bold"), f" {meaning}") for key, meaning in keys)
    return Text(" ") + Text("  ").join(cells)
