"""What `pems inspect` prints."""

import textwrap
from typing import Any

from pems.report.terminal import console, plain, print_warnings, table

_MOST_IGNORED = 15


def print_inspection(found: dict[str, Any], *, everything: bool) -> None:
    out, columns = console(), found["columns"]

    def section(title: str, lines: list[str], style: str = "bold") -> None:
        if lines:
            out.print()
            out.print(plain(title, style))
            for line in lines:
                wrapped = textwrap.fill(
                    line, out.width, initial_indent="  ", subsequent_indent="    "
                )
                out.print(plain(wrapped))

    out.print(plain(f"{found['file']}: {found['rows']} rows, {found['saved_as']}", "bold"))
    if time := found["time"]:
        zone = f" ({time['timezone']})" if time["timezone"] else ""
        out.print(plain(f"Time: {time['start']} to {time['end']}{zone}, from {time['form']}"))
    if used := [_row(column) for column in columns if column["used"]]:
        out.print()
        out.print(table(("Column", "Channel", "Unit", "Min", "Max", "Hz"), used, text_columns=3))
    section(
        "Values that are not used",
        [f"{c['header']}: {phrase}" for c in columns for phrase in c["unusable"]],
    )
    ignored = [c for c in columns if not c["used"]]
    unknown = [c["header"] for c in ignored if not c["recognised"]]
    lines = [f"{c['header']}: {c['why_not']}" for c in ignored if c["header"] not in unknown]
    if unknown:
        shown = unknown if everything else unknown[:_MOST_IGNORED]
        more = f" and {len(unknown) - len(shown)} more (see --all)" * (len(shown) < len(unknown))
        lines.append(f"Not recognised: {', '.join(shown)}{more}")
    section("Ignored columns", lines)
    section("Assumed", found["assumptions"])
    section("Notes", [line.removeprefix(f"{found['file']}: ") for line in found["remarks"]])
    section("To fix before processing", found["problems"], "bold red")
    out.print()
    out.print(plain("For run.toml", "bold"))
    out.print(plain(found["run_toml"].rstrip()), soft_wrap=True)
    print_warnings(found["warnings"])


def _row(column: dict[str, Any]) -> list[str]:
    unit = (column["unit"] or "") + "?" * bool(column["unit_assumed"])
    numbers = ("" if column[k] is None else f"{column[k]:.6g}" for k in ("min", "max", "rate_hz"))
    return [column["header"], column["channel"], unit, *numbers]
