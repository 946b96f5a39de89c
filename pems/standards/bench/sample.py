"""What the gas and PM calculations of one run share."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.bench import equations
from pems.standards.bench.record import Record
from pems.standards.bench.settings import BenchSettings, Start


@dataclass
class Sample:
    name: str  # cold or hot
    source: Path  # test.toml
    settings: BenchSettings
    start: Start
    record: Record
    notes: Notes
    unverified: list[str]  # figures used that have not been checked against the legal text
    steps: dict[str, float] = field(default_factory=dict)  # intermediate values, for checking
    keys_used: set[str] = field(default_factory=set)  # the columns behind the masses

    def refuse(self, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.source}, [{self.name}]: {cause}. {remedy}")

    def rests_on(self, figure: str) -> None:
        if figure not in self.unverified:
            self.unverified.append(figure)

    def mean(self, values: Floats | float, weights: Floats | float = 1.0) -> float:
        weighted_s = self.record.step_s * weights
        return float(np.sum(values * weighted_s) / weighted_s.sum())

    def channel(self, key: str, delay_s: float = 0.0) -> Floats | None:
        self.keys_used.add(key)
        return self.record.get(key, self.notes, delay_s)

    def need(self, key: str, purpose: str) -> Floats:
        if (values := self.channel(key)) is None:
            raise InputError(
                f"{self.record.path}: {purpose} needs a column {key}. Add it, or correct its "
                "header."
            )
        return values

    @property
    def figures(self) -> equations.FuelFigures:
        return equations.FUEL_FIGURES[self.settings.fuel.type]

    def hydrogen_pct(self) -> float:
        if self.settings.fuel.hydrogen_pct is None:
            self.notes.assume(
                "fuel_composition", f"the fuel is {self.figures.hydrogen_pct:g} % hydrogen by mass"
            )
        return self.settings.fuel.hydrogen_pct or self.figures.hydrogen_pct

    def hydrogen_per_carbon(self) -> float:
        fuel, hydrogen_pct = self.settings.fuel, self.hydrogen_pct()
        carbon_pct = 100 - hydrogen_pct - fuel.oxygen_pct - fuel.nitrogen_pct
        return (hydrogen_pct / 1.00794) / (carbon_pct / 12.0107)

    def humidity_g_per_kg(self) -> Floats | float:
        start = self.start
        humidity: Floats | float | None = start.humidity_g_per_kg
        if humidity is None and start.relative_humidity_pct is not None:
            if start.intake_temp_c is None or start.barometric_kpa is None:
                raise self.refuse(
                    "relative_humidity_pct is not enough", "Add intake_temp_c and barometric_kpa."
                )
            humidity = equations.humidity_g_per_kg(
                relative_pct=start.relative_humidity_pct,
                temp_c=start.intake_temp_c,
                barometric_kpa=start.barometric_kpa,
            )
        if humidity is None:
            humidity = self.channel("humidity_g_per_kg")
        elif "humidity_g_per_kg" in self.record.channels:
            self.notes.remark(
                "humidity_source",
                f"The humidity under [{self.name}] is used, not the recorded one.",
            )
        if humidity is None:
            raise self.refuse(
                "the intake air's humidity is missing",
                "Give humidity_g_per_kg here or as a column, or relative_humidity_pct.",
            )
        self.steps["humidity_g_per_kg"] = self.mean(humidity)
        return humidity

    def exhaust_kg_per_s(self) -> Floats:
        """Wet: as measured, or intake air plus fuel."""
        exhaust = self.channel("exhaust_kg_per_s")
        if exhaust is None:
            purpose = "without exhaust_kg_per_s, the exhaust flow"
            air = self.need("air_kg_per_s", purpose)
            exhaust = air + self.need("fuel_kg_per_s", purpose)
        self.steps["exhaust_kg"] = float(exhaust @ self.record.step_s)
        if self.steps["exhaust_kg"] <= 0:
            raise self.refuse("the exhaust flow is zero", "Check that column of the record.")
        return exhaust

    def tunnel_kg_per_s(self) -> Floats:
        """Diluted exhaust through the full-flow tunnel."""
        total_kg = self._metered_kg()
        if total_kg is None:
            purpose = f"without [{self.name}.cvs], full-flow dilution"
            flow = self.need("cvs_kg_per_s", purpose)
        else:
            flow = np.full(len(self.record.time_s), total_kg / self.record.duration_s)
        self.steps["tunnel_kg"] = float(flow @ self.record.step_s)
        if self.steps["tunnel_kg"] <= 0:
            raise self.refuse("the tunnel's flow is zero", "Check that column of the record.")
        return flow

    def _metered_kg(self) -> float | None:
        cvs = self.start.cvs
        pump = cvs.pump_m3_per_rev or cvs.pump_revolutions
        ways = sum(way is not None for way in (cvs.total_kg, pump, cvs.venturi_kv))
        if ways + ("cvs_kg_per_s" in self.record.channels) > 1:
            raise self.refuse(
                "the tunnel's flow is given twice",
                "Keep one of total_kg, the pump, the venturi and the column cvs_kg_per_s.",
            )
        if not ways or cvs.total_kg is not None:
            return cvs.total_kg
        if cvs.inlet_kpa is None or cvs.inlet_temp_c is None:
            raise self.refuse(
                "the flow meter's state is missing", "Add inlet_kpa and inlet_temp_c."
            )
        self.rests_on("the pump and venturi equations")
        inlet = {"inlet_kpa": cvs.inlet_kpa, "inlet_c": cvs.inlet_temp_c}
        if cvs.venturi_kv is not None:
            return equations.venturi_kg(kv=cvs.venturi_kv, seconds=self.record.duration_s, **inlet)
        if cvs.pump_m3_per_rev is None or cvs.pump_revolutions is None:
            raise self.refuse("the pump is half given", "Add pump_m3_per_rev and pump_revolutions.")
        return equations.pump_kg(
            m3_per_rev=cvs.pump_m3_per_rev, revolutions=cvs.pump_revolutions, **inlet
        )
