"""`run.toml` to checked settings."""

import math
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, available_timezones

import msgspec
from msgspec import inspect

from pems.config.spelling import respelt
from pems.model.channels import CHANNELS, GASES
from pems.model.errors import InputError, check_format, suggest
from pems.model.modes import MARKS_BY_LABEL
from pems.model.notes import Notes
from pems.model.sections.modes import ModeShares
from pems.model.settings import SETTINGS_FORMAT, Settings
from pems.tables.encoding import read_text, read_text_and_encoding

_SPAN_GASES = tuple("propane_ppm" if gas == "hc_ppm" else gas for gas in GASES)
_Kind = TypeVar("_Kind", bound=msgspec.Struct)
# What a word processor, a web page or a Chinese keyboard puts in place of TOML's own signs.
_LOOKALIKES = str.maketrans("\u00a0\u202f\u3000“”‘’＝，［］＃", "   \"\"''=,[]#")
# Lower-case \u and four digits, or a doubled backslash, is what a program writes.
_PATH_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")


class _KeyProblem(Exception):
    def __init__(self, key: str, sentence: str) -> None:
        super().__init__(sentence)
        self.key = key


def read_toml(path: Path, notes: Notes | None = None) -> dict[str, Any]:
    text, encoding = read_text_and_encoding(path)
    if notes is not None and not encoding.startswith("UTF"):
        notes.remark(
            "encoding",
            f"{path.name}: read as {encoding}; if names look wrong, save it as UTF-8.",
            file=path.name,
            encoding=encoding,
        )
    lines, repaired = [_with_slashes(line) for line in text.split("\n")], set[int]()
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except RecursionError:
            raise InputError(f"{path}: brackets are nested too deeply. Check the file.") from None
        except ValueError as error:
            # Only a line that cannot be read is touched, so names keep their own characters.
            row = int(found[1]) - 1 if (found := re.search(r"line (\d+),", str(error))) else -1
            if row in repaired or len(repaired) > 200:
                raise InputError(f"{path}: {error}. {_toml_remedy(str(error))}") from None
            lines[row] = _repaired(lines[row])
            repaired.add(row)


def _with_slashes(line: str) -> str:
    """TOML would take the \\n of "raw\\new.csv" for a line break."""
    if found := re.match(r'(?i)(\s*file\s*=\s*")([^"]*)(".*)', line):
        return found[1] + _PATH_BACKSLASH.sub("/", found[2]) + found[3]
    return line


def _repaired(line: str) -> str:
    if line.startswith("```"):
        return ""
    line = _with_slashes(line.translate(_LOOKALIKES))
    line = re.sub(r"(?i)(?<==)\s*(true|false)\b", lambda word: word[0].lower(), line)
    return re.sub(r"(=\s*\d{4}-\d\d-\d\d[ T]\d\d:\d\d)(?![:\d])", r"\1:00", line)


def _toml_remedy(error: str) -> str:
    if re.search("twice|overwrite", error):
        return "Give each heading and setting once; only [[double brackets]] may repeat."
    return (
        "Text needs straight quotes, a number a decimal point and no unit, and a date the form "
        "2026-06-15 08:30:00."
    )


def merge_settings(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; anything else is replaced."""
    return _merged(respelt(base, Settings), respelt(overrides, Settings))


def _merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in overrides.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if both_tables else value
    return merged


def parse_settings(given: Mapping[str, Any], source: Path) -> Settings:
    """Check settings as written. `source` is the file that errors name."""
    given = respelt(given, Settings)
    check_format(source, given.get("format", SETTINGS_FORMAT), SETTINGS_FORMAT)
    return check_toml(given, Settings, source, _check_meaning)


def check_toml(
    given: Mapping[str, Any],
    kind: type[_Kind],
    source: Path,
    check: Callable[[_Kind], None] | None = None,
) -> _Kind:
    """Any TOML file's contents as `kind`, with errors that name the row and the right spelling."""
    try:
        settings = _convert(given, kind)
        _check_finite(given, "")
        if check:
            check(settings)
    except _KeyProblem as problem:
        raise InputError(f"{source}{_row_of(problem.key, source)}: {problem}") from None
    return settings


def _convert(given: Mapping[str, Any], kind: type[_Kind]) -> _Kind:
    try:
        return msgspec.convert(given, kind)
    except msgspec.ValidationError as error:
        _check_names(given, inspect.type_info(kind), "", kind)
        cause, _, where = str(error).partition(" - at `$.")
        where = where.rstrip("`")
        cause = cause.replace("`", "").replace(" | null", "").replace("Object missing", "Missing")
        if re.search("datetime|RFC3339", cause):
            cause = "Expected a date and time, such as 2026-06-15 08:30:00"
        for jargon, word in (("float", "a number"), ("int", "a whole number"), ("str", "text")):
            cause = re.sub(rf"\b{jargon}\b", word, cause)
        raise _KeyProblem(
            where.rpartition(".")[2], f"{where}: {cause}. Check the value and its unit."
        ) from None


def _check_names(value: Any, kind: inspect.Type, where: str, top: type[msgspec.Struct]) -> None:
    """Find the misspelt key or choice, to suggest the right one."""
    if isinstance(kind, inspect.UnionType):
        for member in kind.types:
            _check_names(value, member, where, top)
    elif isinstance(kind, inspect.VarTupleType) and isinstance(value, list):
        for item in value:
            _check_names(item, kind.item_type, where, top)
    elif isinstance(kind, inspect.LiteralType) and isinstance(value, str):
        if value not in kind.values:
            hint = suggest(value, map(str, kind.values))
            if where.endswith("standard"):  # a near miss is another stage, with other limits
                hint = f"Use one of: {', '.join(map(str, kind.values))}."
            raise _KeyProblem(where.rpartition(".")[2], f"{where} cannot be {value!r}. {hint}")
    elif isinstance(kind, inspect.StructType) and isinstance(value, Mapping):
        fields = {field.encode_name: field.type for field in kind.fields}
        for key, item in value.items():
            if key not in fields:
                place = f" in [{where}]" if where else ""
                hint = _home_of(key, top) or suggest(key, fields)
                raise _KeyProblem(key, f"unknown setting {key!r}{place}. {hint}")
            _check_names(item, fields[key], f"{where}.{key}".lstrip("."), top)


def _home_of(key: str, top: type[msgspec.Struct]) -> str:
    """Where a well-spelt key belongs, since TOML files it under the last heading above it."""
    for section in msgspec.structs.fields(top):
        if section.name == key:
            return "It belongs at the top of the file, above every heading."
        if key in getattr(section.type, "__struct_fields__", ()):
            return f"It belongs under [{section.name}]."
    return ""


def _check_finite(value: Any, key: str) -> None:
    if isinstance(value, float) and not math.isfinite(value):
        raise _KeyProblem(key, f"{key} is {value}. Give a number, or remove the line.")
    if isinstance(value, Mapping):
        for name, item in value.items():
            _check_finite(item, name)
    elif isinstance(value, list):
        for item in value:
            _check_finite(item, key)


def _check_meaning(settings: Settings) -> None:
    _check_timezone(settings.site.timezone)
    for source in (*settings.stream, *settings.instrument):
        if isinstance(source.delay_s, dict):
            _check_choices("delay_s", source.delay_s, CHANNELS)
    for stream in settings.stream:
        if stream.timezone:
            _check_timezone(stream.timezone)
        _check_choices("mode_codes", stream.mode_codes.values(), MARKS_BY_LABEL)
    _check_choices("span_gas", settings.calibration.span_gas, _SPAN_GASES)
    _check_choices("zero_gas", settings.calibration.zero_gas, GASES)
    _check_choices("gas", settings.accuracy.gas, GASES)
    _check_choices("resolution", settings.accuracy.resolution, GASES)
    for check in settings.check:
        _check_choices("zero", check.zero, GASES)
        _check_choices("span", check.span, GASES)
        _check_choices("span_gas", check.span_gas, _SPAN_GASES)
    shares = settings.method.mode_shares
    if isinstance(shares, ModeShares):
        total = shares.idle + shares.moving + shares.working
        if abs(total - 1) > 0.011:
            raise _KeyProblem("mode_shares", f"mode_shares add up to {total:g}. Make that 1.")


def _check_choices(key: str, words: Iterable[str], choices: Iterable[str]) -> None:
    for word in words:
        if word not in choices:
            raise _KeyProblem(word, f"{key} cannot hold {word!r}. {suggest(word, choices)}")


def _check_timezone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        near = [zone for zone in sorted(available_timezones()) if name.lower() in zone.lower()]
        example = near[0] if near and name else "Asia/Shanghai"
        raise _KeyProblem(
            "timezone", f"unknown time zone {name!r}. Use an IANA name such as {example!r}."
        ) from None


def _row_of(key: str, source: Path) -> str:
    if source.suffix.lower() == ".toml" and source.is_file():
        for row, line in enumerate(read_text(source).splitlines(), start=1):
            if re.search(rf"(?<![\w.-]){re.escape(key)}(?![\w.-])", line.partition("#")[0], re.I):
                return f", row {row}"
    return ""
