"""A steady engine, burnt atom by atom. Nothing has its default value, so no term can cancel."""

from types import SimpleNamespace

H_PER_C, O_PER_C, INTAKE_O2, AIR_G_PER_MOL = 1.8, 0.1, 0.205, 28.5
FUEL_G_PER_MOL = 12 + H_PER_C + 16 * O_PER_C
HUMIDITY = 0.011868  # 40 CFR 1065.645: 50.77 % at 20 °C and 99.980 kPa
SETTINGS = {
    "machine": {
        "displacement_l": 4.4,
        "compression_ratio": 16,
        "volumetric_efficiency": 0.88,
        "bsfc_g_per_kwh": 260,
    },
    "site": {
        "barometric_kpa": 99.98,
        "ambient_temp_c": 20,
        "relative_humidity_pct": 50.77,
        "intake_o2_pct": 100 * INTAKE_O2,
        "air_g_per_mol": AIR_G_PER_MOL,
    },
    "fuel": {"hydrogen_per_carbon": H_PER_C, "oxygen_per_carbon": O_PER_C, "density_kg_per_l": 0.9},
    "cleaning": {"frozen": False, "spikes": False},
}
ENGINE = {"rpm": 1800.0, "map_kpa": 150.0, "intake_temp_c": 35.0}


def burn(no2_share=0.0):
    """Flows in mol/s. CO, HC and NO are high, so that their terms show."""
    air = (150 - 99.98 / 16) * 4.4 * 15 * 0.88 / (8.314 * 308.15)
    carbon = 0.07 * air
    co, hexane, nox = 0.05 * carbon, 0.004 * carbon, 0.002 * air
    no, no2 = (1 - no2_share) * nox, no2_share * nox
    co2, formed = carbon - co - 6 * hexane, (H_PER_C * carbon - 14 * hexane) / 2
    o2 = INTAKE_O2 * air + (O_PER_C * carbon - 2 * co2 - co - formed - no - 2 * no2) / 2
    inert = (1 - INTAKE_O2) * air - nox / 2
    dry = co2 + co + hexane + nox + o2 + inert
    water = formed + air * HUMIDITY / (1 - HUMIDITY)
    gases = {"co2_pct": 100 * co2, "co_pct": 100 * co, "o2_pct": 100 * o2}
    gases |= {"hc_ppm": 1e6 * hexane, "no_ppm": 1e6 * no}
    gases |= {"no2_ppm": 1e6 * no2} if no2 else {}
    return SimpleNamespace(
        air=air,
        dry=dry,
        water=water,
        dry_g_per_s=44.01 * co2 + 32 * o2 + 28.16 * (dry - co2 - o2),
        dry_gases={name: amount / dry for name, amount in gases.items()},
        wet_gases={name: amount / (dry + water) for name, amount in gases.items()},
        g_per_s={
            "fuel": FUEL_G_PER_MOL * carbon,
            "CO": 28.01 * co,
            "CO2": 44.01 * co2,
            "HC": 86.18 * hexane,
            "NO": 30.01 * no,
            "NOx": 46.01 * nox,
        },
    )
