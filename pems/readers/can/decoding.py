"""Frames to signals, five values a second, and the choice among the units that send each."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pems.acquire.drivers.j1939 import (
    ANNOUNCEMENT,
    BOOST,
    PACKET,
    SIGNALS,
    Configuration,
    decode,
    group_of,
)
from pems.model.arrays import Floats, Ints
from pems.model.channels import CHANNELS
from pems.model.notes import Notes
from pems.readers.can.frames import Frames

SLOTS_PER_S = 5
PASS = 1 << 40  # added to the slots each time that the clock starts again
REFERENCE_TORQUE = "reference_torque_nm"
_LATEST_S = 7e9
_STEP_BACK_S = 30
_AGREEMENT = 0.05


class Sender(NamedTuple):
    bus: int
    address: int


@dataclass(frozen=True)
class Series:
    slots: Ints  # fifths of a second, ascending
    values: Floats  # the mean of each slot's readings


Heard = dict[str, dict[Sender, Series]]  # a series is empty if no frame held a reading


def decode_frames(batches: Iterable[Frames]) -> Heard:
    """Only sums are kept, so memory does not grow with the load on the bus."""
    sums = defaultdict[tuple[str, Sender], list[tuple[Ints, Floats, Floats]]](list)
    broadcasts = defaultdict[Sender, Configuration](Configuration)
    passes, last_s = 0, -np.inf
    for frames in batches:
        time_s = np.where(np.abs(frames.time_s) < _LATEST_S, frames.time_s, 0.0)
        turns = passes + np.cumsum(np.diff(time_s, prepend=last_s) < -_STEP_BACK_S)
        passes, last_s = int(turns[-1]), time_s[-1]
        slots = np.floor(time_s * SLOTS_PER_S + 1e-4).astype(np.int64) + turns * PASS
        # One sort puts each sender's frames of each group together.
        kinds = frames.bus << 26 | frames.identifier & 0x3FFFFFF
        order = np.argsort(kinds, kind="stable")
        in_packets = []
        for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
            identifier = int(frames.identifier[rows[0]])
            group, sender = group_of(identifier), Sender(int(frames.bus[rows[0]]), identifier & 255)
            data = frames.data[rows]
            if group in (ANNOUNCEMENT, PACKET):
                in_packets.append(rows if group == ANNOUNCEMENT else rows[data & 255 <= 3])
            for signal in SIGNALS.get(group, ()):
                values, sound = decode(signal, data)
                sums[signal.name, sender].append(_summed(slots[rows[sound]], values[sound]))
        for row in np.sort(np.concatenate([order[:0], *in_packets])).tolist():
            identifier = int(frames.identifier[row])
            sender = Sender(int(frames.bus[row]), identifier & 255)
            nm = broadcasts[sender].take(time_s[row], group_of(identifier), int(frames.data[row]))
            if nm:
                sums[REFERENCE_TORQUE, sender].append(_summed(slots[[row]], np.array([nm])))
    heard: Heard = {}
    for (name, sender), parts in sums.items():
        slots, totals, counts = map(np.concatenate, zip(*parts, strict=True))
        slots, places = np.unique(slots, return_inverse=True)
        means = np.bincount(places, totals) / np.bincount(places, counts)
        heard.setdefault(name, {})[sender] = Series(slots, means)
    return heard


def _summed(slots: Ints, values: Floats) -> tuple[Ints, Floats, Floats]:
    firsts = np.flatnonzero(np.diff(slots, prepend=slots[:1] - 1))
    counts = np.diff(firsts, append=len(slots)).astype(float)
    return slots[firsts], np.add.reduceat(values, firsts), counts


def choose_senders(
    heard: Heard, buses: list[str], address: int | None, notes: Notes
) -> dict[str, Series]:
    """The engine's own signals, and from other units those that it does not send."""

    def named(sender: Sender) -> str:
        return f"address {sender.address}" + f" on bus {buses[sender.bus]}" * (len(buses) > 1)

    speeds = {s: series for s, series in heard.get("rpm", {}).items() if len(series.slots)}
    asked = [sender for sender in speeds if address in (None, sender.address)]
    engine = _fullest({sender: speeds[sender] for sender in asked}, None)
    others = [s for s in speeds if engine and _differ(speeds[s], speeds[engine])]
    if engine and (rivals := [sender for sender in others if sender in asked]):
        notes.warn(
            "several_senders",
            f"{named(rivals[0])} gives another engine speed than {named(engine)}, which was used. "
            "If that is the wrong engine, set source_address or bus in its [[stream]]",
            channel="rpm",
        )
    other_buses = {sender.bus for sender in others} - {engine.bus if engine else -1}
    chosen = {}
    for name, senders in heard.items():
        fit = {
            sender: series
            for sender, series in senders.items()
            if len(series.slots) and sender not in others and sender.bus not in other_buses
        }
        if (best := engine if name == "rpm" else _fullest(fit, engine)) is None:
            continue
        chosen[name] = fit[best]
        if name in CHANNELS and CHANNELS[name].group in ("gas", "flow"):
            for rival in (
                s for s in fit if (best != engine or others) and _differ(fit[s], fit[best])
            ):
                notes.warn(
                    "several_senders",
                    f"{named(best)} and {named(rival)} give different values of {name}. The "
                    "first was used; check which sensor that is",
                    channel=name,
                )
    if "map_kpa" in chosen and BOOST in chosen:
        del chosen[BOOST]
    return chosen


def _fullest(senders: dict[Sender, Series], engine: Sender | None) -> Sender | None:
    """Of those with a fair share of the readings: the engine, then its bus, then a low address."""
    seconds = {s: len(np.unique(series.slots // SLOTS_PER_S)) for s, series in senders.items()}
    full = [sender for sender in senders if seconds[sender] >= max(seconds.values()) / 2]
    return min(
        full,
        key=lambda s: (s != engine, bool(engine and s.bus != engine.bus), s.address, s.bus),
        default=None,
    )


def _differ(one: Series, other: Series) -> bool:
    """A gateway repeats a signal, and is then no second source."""
    near = np.searchsorted(other.slots, one.slots).clip(0, len(other.slots) - 1)
    shared = np.abs(other.slots[near] - one.slots) <= SLOTS_PER_S
    if shared.sum() < 2 * SLOTS_PER_S:
        return False
    ours, theirs = one.values[shared], other.values[near[shared]]
    return bool(np.median(np.abs(ours - theirs)) > _AGREEMENT * np.abs(theirs).mean())
