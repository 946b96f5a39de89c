"""The real recorder and simulated instruments on real sockets, on a clock that need not wait."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pems.acquire.recorder import Recorder
from pems.model.sections.instrument import InstrumentSettings
from pems.simulate.demo import Rehearsal
from pems.simulate.run import Simulation
from pems.simulate.scenario import START_S

TICKS_PER_S = 10
SAVE_EVERY_TICKS = 600


class Lockstep:
    """Both ends take turns on one thread, so that a busy computer cannot change the outcome."""

    def __init__(
        self,
        folder: Path,
        simulation: Simulation,
        instruments: Sequence[InstrumentSettings],
        *,
        warm_up_s: float = 0.0,
        wall_s: float = START_S,
        span_gas: Mapping[str, float] | None = None,
    ) -> None:
        self.rehearsal = Rehearsal(simulation, instruments, warm_up_s)
        self.wall_offset_s = wall_s  # change it to step the wall clock
        self._ticks = 0
        self.recorder = Recorder(
            folder,
            self.rehearsal.instruments,
            simulated=True,
            span_gas=span_gas,
            clocks=self._clocks,
        )

    @property
    def time_s(self) -> float:
        return self._ticks / TICKS_PER_S

    def run_until(self, time_s: float) -> None:
        while self._ticks < round(time_s * TICKS_PER_S):
            self._ticks += 1
            self.rehearsal.step(self._ticks / TICKS_PER_S)
            for link in self.recorder.links:
                link.step()
            if self._ticks % SAVE_EVERY_TICKS == 0:
                self.recorder.save()

    def close(self) -> None:
        self.recorder.close()
        self.rehearsal.close()
        for link in self.recorder.links:
            link.close()

    def _clocks(self) -> tuple[int, int]:
        monotonic_ns = self._ticks * 10**9 // TICKS_PER_S
        return monotonic_ns, monotonic_ns + round(self.wall_offset_s * 1e9)
