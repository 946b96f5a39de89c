"""`factors.parquet` and `runs.parquet`: every run's results, gathered from its summary."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
import pyarrow as pa
import pyarrow.json
import pyarrow.parquet as pq

from pems.campaign.batch import store
from pems.campaign.groups import power_band
from pems.writers import in_service_files

METADATA_KEY = b"pems.batch"
_RUNS_AT_ONCE = 50  # bounds memory, however large the campaign

_TEXT, _NUMBER, _COUNT = pa.string(), pa.float64(), pa.int64()
_METADATA = {METADATA_KEY: json.dumps({"format": store.BATCH_FORMAT})}
_IDENTITY = {
    "run": _TEXT,
    "machine_id": _TEXT,
    "type": _TEXT,
    "rated_power_kw": _NUMBER,
    "power_band": _TEXT,
    "standard": _TEXT,
    "simulated": pa.bool_(),
}
FACTORS_SCHEMA = pa.schema(
    dict.fromkeys(("mode", "pollutant", "unit"), _TEXT)
    | dict.fromkeys(("value", "ci_low", "ci_high"), _NUMBER)
    | {"seconds": _COUNT}
    | _IDENTITY,
    _METADATA,
)
RUNS_SCHEMA = pa.schema(
    _IDENTITY
    | dict.fromkeys(("error", "grade", "route", "mode_shares"), _TEXT)
    | {"model": _TEXT, "model_year": _COUNT}
    | {"bsfc_g_per_kwh": _NUMBER, "seconds_total": _COUNT, "seconds_valid": _COUNT}
    | dict.fromkeys(("warnings", "assumptions"), pa.list_(_TEXT))
    | {"notes": pa.list_(pa.struct(dict.fromkeys(("code", "level", "text", "grade"), _TEXT)))}
    | {"limits": pa.list_(pa.struct({"pollutant": _TEXT, "limit": _NUMBER, "status": _TEXT}))}
    | {f"in_service_{key}": _TEXT for key in ("rule", "verdict", "error")}
    | {"in_service_indicative": pa.bool_(), "in_service_nox_p90": _NUMBER},
    _METADATA,
)


def write_tables(out: Path, errors: Mapping[str, str | None], target: Path) -> None:
    """`errors` has every run's name, with None for those whose results are in `out`."""
    names = list(errors)
    with (
        pq.ParquetWriter(target / store.FACTORS, FACTORS_SCHEMA) as factors,
        pq.ParquetWriter(target / store.RUNS, RUNS_SCHEMA) as runs,
    ):
        for start in range(0, len(names), _RUNS_AT_ONCE):
            factor_rows, run_rows = [], []
            for name in names[start : start + _RUNS_AT_ONCE]:
                if errors[name] is not None:
                    run_rows.append({"run": name, "error": errors[name]})
                    continue
                path = store.run_folder(out, name) / "summary.json"
                summary = msgspec.json.decode(path.read_bytes())
                identity = _identity(name, summary)
                factor_rows += [row | identity for row in summary["factors"]]
                run_rows.append(identity | _circumstances(summary) | _in_service(path.parent))
            _append(factors, factor_rows)
            _append(runs, run_rows)


def _identity(name: str, summary: dict[str, Any]) -> dict[str, Any]:
    machine = summary["machine"]
    return {
        "run": name,
        "machine_id": machine["id"],
        "type": machine["type"],
        "rated_power_kw": machine["rated_power_kw"],
        "power_band": power_band(machine["rated_power_kw"]),
        "standard": machine["standard"],
        "simulated": summary["simulated"],
    }


def _circumstances(summary: dict[str, Any]) -> dict[str, Any]:
    shares = summary["provenance"]["settings"]["method"]["mode_shares"]
    if summary.get("mode_shares_basis") == "observed":
        shares = "observed"
    if isinstance(shares, dict):
        shares = ",".join(f"{mode}={share}" for mode, share in shares.items())
    return {
        **{key: summary[key] for key in ("route", "bsfc_g_per_kwh", "warnings", "assumptions")},
        **{key: summary["quality"][key] for key in ("seconds_total", "seconds_valid")},
        **{key: summary.get(key) for key in ("grade", "notes")},  # release 1.0 had neither
        "model": summary["machine"].get("model"),
        "model_year": summary["machine"].get("year"),
        "mode_shares": shares,
        "limits": summary["limits"] and summary["limits"]["rows"],
    }


def _in_service(folder: Path) -> dict[str, Any]:
    if not (path := folder / in_service_files.SUMMARY).is_file():
        return {}
    result = msgspec.json.decode(path.read_bytes())
    row = {key: result.get(key) for key in ("rule", "verdict", "error", "indicative")}
    if methods := result.get("methods"):
        factors = (methods.get("work") or methods["co2"])["conformity_factors"]
        row["nox_p90"] = (factors.get("NOx") or factors["HC+NOx"])["p90"]
    return {f"in_service_{key}": value for key, value in row.items()}


def _append(writer: pq.ParquetWriter, rows: list[dict[str, Any]]) -> None:
    # Through JSON, since `Table.from_pylist` imports pandas, which takes longer than the rest.
    if rows:
        lines = pa.BufferReader(msgspec.json.Encoder().encode_lines(rows))
        options = pyarrow.json.ParseOptions(writer.schema, unexpected_field_behavior="ignore")
        writer.write_table(pyarrow.json.read_json(lines, parse_options=options))
