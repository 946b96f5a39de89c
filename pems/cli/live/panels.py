"""The live screen's text, 80 columns wide. Black on white, and never colour alone, for sunlight."""

from statistics import fmean

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from pems.acquire.alarms import Alarm, age_s, describe_fault, free_bytes, state_of
from pems.acquire.crew import stopwatch
from pems.acquire.live_rates import MEAN_OF_S, live_rates
from pems.acquire.logbook import MODE_WORDS, Logbook
from pems.acquire.monitor import Monitor, Watch
from pems.model.channels import CHANNELS
from pems.model.language import later, tr
from pems.report.terminal import number, plain

LOUD, INVERSE = "bold #ffffff on #c00000", "bold #ffffff on #000000"
FLASH = "bold #000000 on #ffe000"
ALARM_ROWS = 3
TREND_S, TREND_CELLS = 60, 15
ENOUGH_S = 300  # of a mode; with less, processing warns

# The labels of `Channel.live` that are words.
LABEL_WORDS = (
    later("Engine"), later("MAP"), later("Intake"), later("Exhaust"), later("Ground"),
    later("Fuel"), later("Torque"), later("Air"), later("Flow"), later("NOx in"),
)  # fmt: skip

_BARS = "▁▂▃▄▅▆▇"  # a full block would run into the row above
_LIVE = {name: channel.live for name, channel in CHANNELS.items() if channel.live}
_SHOWN = dict(sorted(_LIVE.items(), key=lambda item: item[1].place))


def left(text: str, cells: int) -> str:
    """Padded by cells and not by characters, since a Chinese character takes two."""
    return set_cell_size(text, cells)


def right(text: str, cells: int) -> str:
    return " " * (cells - cell_len(text)) + text


def channel_label(channel: str) -> str:
    return tr(_SHOWN[channel].label) if channel in _SHOWN else CHANNELS[channel].label


def reading(channel: str, value: float) -> str:
    return f"{value:z.{_SHOWN[channel].decimals if channel in _SHOWN else 1}f}"


def title(monitor: Monitor, now_s: float) -> Text:
    name = monitor.recorder.journal.path.resolve().parent.name
    label = tr("REHEARSAL (simulated)") if monitor.settings.simulated else tr("RECORDING")
    running = stopwatch(now_s - monitor.replay.starts_s[-1]) if monitor.is_live else ""
    end = f"{running}   " + tr("disk {size:.1f} GB free", size=free_bytes(monitor) / 1e9)
    return plain(left(f" {label}  {name}", 78 - cell_len(end)) + f" {end} ", INVERSE)


def alarm_rows(raised: list[Alarm], *, flash: bool) -> list[Text]:
    lines = [f" !! {title}: {advice}" for title, advice in raised]
    if len(lines) > ALARM_ROWS:
        lines[ALARM_ROWS - 1 :] = [" !! " + ", ".join(a.title for a in raised[ALARM_ROWS - 1 :])]
    rows = [plain(line, FLASH if flash else LOUD) for line in lines]
    for row in rows:
        row.truncate(80, overflow="ellipsis", pad=True)
    rows = rows or [Text(" " + tr("No alarms"))]
    return rows + [Text()] * (ALARM_ROWS - len(rows))


def instrument_rows(monitor: Monitor, now_s: float) -> list[Text]:
    counts = right(tr("Age"), 7) + right(tr("Readings"), 10) + right(tr("Bad"), 7)
    rows = [Text(f" {left(tr('Instrument'), 13)}{left(tr('State'), 12)}{counts}", "underline")]
    for name, watch in monitor.watches.items():
        source, state = monitor.replay.sources[name], state_of(monitor, name, now_s)
        age, bad = age_s(watch, now_s), source.counts.corrupt + source.counts.late
        shown_age = "-" if age is None else f"{age:.0f} s" if age < 600 else f"{age / 60:.0f} min"
        rows.append(
            Text.assemble(
                plain(f" {set_cell_size(name, 12)} ", "bold"),
                (left(tr(state), 12), LOUD if state.isupper() else "bold"),
                f"{shown_age:>7}{source.readings:>10}{bad:>7}  ",
                plain(describe_fault(source), "bold"),
            )
        )
    return rows


def heard_channels(monitor: Monitor) -> list[str]:
    return [name for name in _SHOWN if any(name in w.channels for w in monitor.watches.values())]


def value_rows(monitor: Monitor, now_s: float, rows: int) -> list[Text]:
    """Two columns. A channel that has stopped keeps its place and shows a dash."""
    cells = [_value(monitor, name, now_s) for name in heard_channels(monitor)[: 2 * rows]]
    height = max(min(rows, 5), (len(cells) + 1) // 2)
    cells += [Text(" " * 40)] * (2 * height - len(cells))
    return [cells[row] + cells[row + height] for row in range(height)]


def _value(monitor: Monitor, channel: str, now_s: float) -> Text:
    label, least_range = channel_label(channel), _SHOWN[channel].least_range
    watch, value = monitor.watch_of(channel, now_s), monitor.latest(channel, now_s)
    shown = "-" if value is None else reading(channel, value)
    trend = _trend(watch, channel, now_s, least_range) if watch else ""
    rest = f" {CHANNELS[channel].unit:5}{trend:{TREND_CELLS}}  "
    return Text.assemble(f" {left(label, 8)}", (f"{shown[:8]:>8}", "bold"), rest)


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
    figures = {
        key: number(rates.get(key)) for key in ("fuel_kg_per_h", "no_g_per_h", "no_g_per_kg")
    }
    rough = tr(
        "Fuel {fuel_kg_per_h} kg/h   NO {no_g_per_h} g/h, {no_g_per_kg} g/kg   (rough, last 10 s)",
        **figures,
    )
    logbook, seconds = monitor.replay.logbook, monitor.seconds_by_mode()

    def gathered(mode: str, bar: str = "") -> Text:
        label = tr(MODE_WORDS[mode])
        if mode == logbook.mode():
            return Text(f" {label.upper()} {seconds[mode] / 60:.1f}{bar} ", INVERSE)
        return Text(f" {label} {seconds[mode] / 60:.1f}{bar} ")

    minutes = [gathered(mode, _bar(seconds[mode])) for mode in ("idle", "moving", "working")]
    return [
        Text(f" {rough}"),
        Text.assemble(" ", left(tr("Minutes"), 8), *minutes),
        Text.assemble(" " * 9, gathered("auto"), gathered("exclude")),
        Text.assemble(" ", left(tr("Filter"), 9), plain(filter_state(logbook, now_s), "bold")),
        Text.assemble(" ", left(tr("Checks"), 9), _checks(logbook, now_s)),
    ]


def _bar(seconds: int) -> str:
    filled = min(5 * seconds // ENOUGH_S, 5)
    return f" [{'#' * filled:-<5}]"


def filter_state(logbook: Logbook, now_s: float) -> str:
    running = logbook.running_filter()
    if running and running.start_s:
        elapsed = stopwatch(now_s - running.start_s)
        return tr("{name} sampling {elapsed}", name=running.filter_id, elapsed=elapsed)
    return tr("none sampling, {count} done", count=len(logbook.filters()))


def _checks(logbook: Logbook, now_s: float) -> Text:
    cells = []
    for kind, word in (("leak", tr("leak")), ("zero", tr("zero")), ("span", tr("span"))):
        last = [one for one in logbook.entries if one.entry.type == kind][-1:]
        if not last:
            cells.append(Text(f"{word} {tr('not done')}"))
        elif last[0].entry.text == "fail":
            cells.append(Text(f"{word} {tr('FAIL')}", LOUD))
        else:
            minutes = max(now_s - last[0].time_s, 0) // 60
            cells.append(Text(f"{word} " + tr("{minutes:.0f} min ago", minutes=minutes), "bold"))
    return Text("   ").join(cells)


def key_row(*keys: tuple[str, str]) -> Text:
    cells = (Text.assemble((f"[{key}]", "bold"), f" {tr(meaning)}") for key, meaning in keys)
    return Text(" ") + Text("  ").join(cells)
