"""Cold start, regeneration, the catalyst, load bins and volumetric efficiency, for readers."""

from typing import Any

from pems.model.channels import CHANNELS
from pems.model.wording import duration, percent
from pems.report.terminal import number

PERIODS = {"cold_start": "Cold start", "regeneration": "Filter regeneration"}
_TOPICS = PERIODS | {
    "catalyst": "Catalyst conversion",
    "load_bins": "Load bins",
    "volumetric_efficiency": "Volumetric efficiency",
}
_SOURCES = {"tank": "the tank", "fuel_rate": "the fuel rate"}


def studies_line(studies: dict[str, Any]) -> str:
    """What was found, short enough for the terminal."""
    found = []
    for key, title in PERIODS.items():
        if period := studies[key]:
            shares = [
                f"{percent(100 * row['share'])} % of {row['pollutant']}"
                for row in period["emitted"]
                if row["pollutant"] in ("NOx", "PN", "fuel")
                and row["share"] is not None
                and row["seconds"] >= 0.9 * period["seconds"]
            ]
            found.append(
                f"{title.lower()} {duration(period['seconds'])}"
                + (f" ({', '.join(shares)})" if shares else "")
            )
    if catalyst := studies["catalyst"]:
        if catalyst["conversion"] is not None:
            found.append(f"the catalyst removes {100 * catalyst['conversion']:.0f} % of NOx")
        elif catalyst["engine_out_g_per_h"] is not None:
            found.append(f"NOx before the catalyst {number(catalyst['engine_out_g_per_h'])} g/h")
    for row in studies["volumetric_efficiency"][:1]:
        found.append(
            f"volumetric efficiency {row['volumetric_efficiency']:.2f} by {_SOURCES[row['source']]}"
        )
    return "; ".join(found)


def studies_section(studies: dict[str, Any]) -> dict[str, Any]:
    """The tables of `run_studies.html`, each as its headers and rows."""
    catalyst = studies["catalyst"] or {"by_mode": [], "by_exhaust_temp": []}
    return {
        "periods": [
            (title, studies[key], _period_table(studies[key]))
            for key, title in PERIODS.items()
            if studies[key]
        ],
        "conversions": (
            ["", "Both sensors, s", "Before, g/h", "After, g/h", "Removed"],
            [
                [
                    row["group"],
                    row["seconds"],
                    row["before_g_per_h"],
                    row["after_g_per_h"],
                    _share(row["conversion"]),
                ]
                for row in (*catalyst["by_mode"], *catalyst["by_exhaust_temp"])
            ],
        ),
        "bins": _bins_table(studies["load_bins"]),
        "calibrations": (
            [
                "From",
                "Efficiency",
                "Fuel, kg",
                "Speed-density, kg",
                "Measured",
                "Slope",
                "Intercept, g/s",
                "r²",
            ],
            [
                [
                    _SOURCES[row["source"]],
                    *(
                        row[key]
                        for key in ("volumetric_efficiency", "reference_kg", "speed_density_kg")
                    ),
                    _share(row["coverage"]),
                    *(row[key] for key in ("slope", "intercept_g_per_s", "r2")),
                ]
                for row in studies["volumetric_efficiency"]
            ],
        ),
        "none_found": [
            title.lower()
            for key, title in PERIODS.items()
            if not studies[key] and key not in studies["not_studied"]
        ],
        "not_studied": [
            f"{_TOPICS[key].lower()} (needs {need})" for key, need in studies["not_studied"].items()
        ],
    }


def _period_table(period: dict[str, Any]) -> tuple[list[str], list[list[Any]]]:
    headers = [
        "",
        "Measured, s",
        "Amount",
        "Of the run",
        "Per hour",
        "Rest, per hour",
        "Per kg fuel",
        "Rest, per kg",
    ]
    return headers, [
        [
            f"{row['pollutant']}, {row['unit']}",
            row["seconds"],
            row["amount"],
            _share(row["share"]),
            *(row[key] for key in ("per_h", "rest_per_h", "per_kg", "rest_per_kg")),
        ]
        for row in period["emitted"]
    ]


def _bins_table(bins: list[dict[str, Any]]) -> tuple[list[str], list[list[Any]]]:
    """Turned on its side, so that any number of pollutants fits the page."""
    rows = [
        ["MAP up to, kPa", *(one["to_kpa"] for one in bins)],
        ["Seconds", *(one["seconds"] for one in bins)],
        ["Of the time", *(_share(one["time_share"]) for one in bins)],
        ["Of the fuel", *(_share(one["fuel_share"]) for one in bins)],
    ]
    for name in bins[0]["rates"] if bins else ():
        channel, means = CHANNELS[name], [one["rates"][name] for one in bins]
        small = channel.unit == "g/s" and name not in ("fuel_g_per_s", "co2_g_per_s")
        unit, scale = ("mg/s", 1000) if small else (channel.unit, 1)
        rows.append([f"{channel.label}, {unit}", *(m if m is None else m * scale for m in means)])
    return ["Bin", *(str(one["bin"]) for one in bins)], rows


def _share(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.1f} %"
