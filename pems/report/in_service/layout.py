"""An evaluation as the tables that the terminal and the page share."""

from typing import Any

from pems.model.wording import duration
from pems.report.lab.layout import Layout, Section
from pems.report.terminal import number

Summary = dict[str, Any]
METHOD_TITLES = {"work": "Work", "co2": "CO2"}
_POWER = {"measured": "measured", "proxy": "assumed, from CO2", "bsfc": "assumed, from fuel"}


def in_service_layout(summary: Summary) -> Layout:
    unchecked = dict.fromkeys(
        c["name"] for c in summary["conditions"] if c["status"] == "not checkable"
    )
    findings = [f"Indicative only. {reason}" for reason in summary["indicative_reasons"]]
    findings += [f"Could not be checked: {'; '.join(unchecked)}."] if unchecked else []
    simulated = " Simulated data." if summary["simulated"] else ""
    return Layout(
        f"In-service evaluation of {', '.join(summary['runs'])}",
        f"{summary['title']}.{simulated}",
        [
            *_windows(summary),
            *_cumulative(summary),
            *_events(summary),
            *_bins(summary),
            _conditions(summary),
            _data(summary),
        ],
        caveats=findings,
        qualifiers=[word for word in ("indicative", "unverified") if summary[word]],
    )


def _windows(summary: Summary) -> list[Section]:
    methods, sections = summary.get("methods", {}), []
    unmarked = {method: r["all_data"] for method, r in methods.items() if "all_data" in r}
    first = "valid windows of working events" if unmarked else "valid windows"
    every = "valid" if summary["rule"] == "hj-1014" else "all"
    for heading, results in ((first, methods), (f"{every} windows, without marking", unmarked)):
        rows = [
            [METHOD_TITLES[method], name, f"{summary['limits_g_per_kwh'][name]:g}"]
            + [spread[key] or "-" for key in ("min", "max", "p90")]
            for method, result in results.items()
            for name, spread in result["reported_factors"].items()
        ]
        headers = ("Method", "Pollutant", "Limit, g/kWh", "Least", "Greatest", "90th percentile")
        lines = [_of_windows(method, result) for method, result in results.items()]
        sections.append(Section(f"Conformity factors: {heading}", headers, rows, 2, lines))
    return sections


def _of_windows(method: str, result: Summary) -> str:
    text = f"{METHOD_TITLES[method]}: {result['windows']} windows"
    if result["windows"] and "valid_windows" in result:
        text += (
            f", of which {result['valid_windows']} ({result['valid_pct']:.1f} %) are valid at a "
            f"threshold of {result['threshold_pct']} %"
        )
    power, length = result["power_pct"], result["duration_s"]
    if power["min"] is not None:
        text += (
            f". They last {length['min']} to {length['max']} s, at {power['min']:.1f} to "
            f"{power['max']:.1f} % of maximum power"
        )
    return f"{text}. {_of_totals(result['totals'])}"


def _of_totals(totals: Summary) -> str:
    grams = ", ".join(f"{name} {number(mass, 4)} g" for name, mass in totals["grams"].items())
    return (
        f"In all, {duration(totals['seconds'])} and {number(totals['work_kwh'], 4)} kWh: {grams}."
    )


def _cumulative(summary: Summary) -> list[Section]:
    if "cumulative" not in summary:
        return []
    total, limits = summary["cumulative"], summary["limits_g_per_kwh"]
    rows = [
        (name, f"{limits[name]:g}", number(total["g_per_kwh"][name], 4), number(factor, 4))
        for name, factor in total["conformity_factors"].items()
    ]
    headers = ("Pollutant", "Limit, g/kWh", "g/kWh", "Times the limit")
    return [Section("Cumulative method", headers, rows, lines=[_of_totals(total)])]


def _events(summary: Summary) -> list[Section]:
    if "events" not in summary:
        return []
    rows = [
        (
            name,
            number(result["limit_g_per_kwh"]),
            str(result["events"]),
            str(result["over_limit"]),
            number(result["max_g_per_kwh"]),
            number(result["highway_pass_ratio"], 2),
        )
        for name, result in summary["pollutants"].items()
    ]
    headers = ("Pollutant", "Limit, g/kWh", "Events", "Over", "Greatest, g/kWh", "Pass ratio")
    lines = [
        _of_totals(summary["totals"]),
        "The pass ratio of §86.1912 decides nothing here. Highway engines need 0.90.",
    ]
    return [Section("Not-to-exceed events", headers, rows, lines=lines)]


def _bins(summary: Summary) -> list[Section]:
    if "bins" not in summary:
        return []
    within = {True: "within", False: "over", None: "-"}
    rows = [
        (
            key,
            name,
            r["unit"],
            number(r["value"], 4),
            number(r["limit"], 4),
            within[r["within_limit"]],
        )
        for key, one in summary["bins"].items()
        for name, r in one["pollutants"].items()
    ]
    lines = [
        f"{summary['valid_windows']} of {summary['windows']} windows are valid. Limits include "
        "the margins of §1036.420, and the allowance for air under 25 °C.",
        _of_totals(summary["totals"]),
    ]
    return [Section("Bins", ("Bin", "Pollutant", "Unit", "Result", "Limit", ""), rows, 3, lines)]


def _conditions(summary: Summary) -> Section:
    rows = [
        (
            c["name"] + (f", sequence {c['sequence']}" if c["sequence"] else ""),
            c["status"].upper() if c["status"] == "not met" else c["status"],
            c["found"],
            c["required"] + ("" if c["mandatory"] else " *"),
            c["clause"],
        )
        for c in summary["conditions"]
    ]
    lines = ["* Missing it makes the result indicative, but not void."]
    return Section(
        "Conditions", ("Condition", "Outcome", "Found", "Required", "Clause"), rows, 5, lines
    )


def _data(summary: Summary) -> Section:
    references = "".join(
        f" Reference {name} is {summary[key]:g} {unit}."
        for key, name, unit in (
            ("reference_work_kwh", "work", "kWh"),
            ("reference_co2_g", "CO2", "g"),
        )
        if summary[key]
    )
    uses = ", ".join(f"{use} {count}" for use, count in summary["seconds"].items() if count)
    return Section(
        "Data",
        lines=[
            f"Seconds: {uses}.",
            f"Power is {_POWER[summary['power_source']]}, and its maximum is "
            f"{summary['max_power_kw']:g} kW.{references}",
            summary["humidity"],
            "Our own corrections that were left off, since the rule does not provide for them: "
            f"{'; '.join(summary['corrections_left_off'].values())}. Interpolated seconds count "
            "as lost.",
        ],
    )
