"""Settings as people type them, put as the program spells them wherever the meaning is plain."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from numbers import Integral, Real
from pathlib import PurePath
from typing import Any

import msgspec
from msgspec import inspect

from pems.model.channels import CHANNELS
from pems.model.modes import MARKS_BY_LABEL
from pems.vocabulary.labels import key
from pems.vocabulary.stages import parse_stage

_NUMBER = re.compile(r"\s*[-+]?\d{1,15}(\.\d+)?([eE][-+]?\d{1,2})?\s*")


@cache
def _shape(kind: type[msgspec.Struct]) -> inspect.Type:
    return inspect.type_info(kind)


def respelt(given: Mapping[str, Any], kind: type[msgspec.Struct]) -> dict[str, Any]:
    """Whatever stays wrong is left as it was typed, for the check to name."""
    return dict(_value(given, _shape(kind), ""))


def _value(value: Any, kind: inspect.Type, name: str) -> Any:
    if type(value) in (float, bool) and not isinstance(kind, inspect.IntType | inspect.UnionType):
        return value
    kinds = kind.types if isinstance(kind, inspect.UnionType) else (kind,)
    for one in kinds if isinstance(value, Mapping | list | tuple) else ():
        if isinstance(value, Mapping) and isinstance(one, inspect.StructType):
            fields = {field.encode_name: field.type for field in one.fields}
            return {
                k: _value(v, fields[k], k) if k in fields else v
                for k, v in _keys(value, fields).items()
            }
        if isinstance(value, Mapping) and isinstance(one, inspect.DictType):
            return _entries(value, one.value_type, name)
        if isinstance(one, inspect.VarTupleType):
            items = [value] if isinstance(value, Mapping) else value  # [stream] for [[stream]]
            if isinstance(items, list | tuple):
                return [_value(item, one.item_type, name) for item in items]
    if isinstance(value, str | PurePath):
        return _text(str(value), kinds, name)
    if isinstance(value, Real) and not isinstance(value, bool):
        return _number(int(value) if isinstance(value, Integral) else float(value), kinds)
    return value


def _keys(table: Mapping[Any, Any], names: Iterable[str]) -> dict[Any, Any]:
    respelt_table = {k if k in names else _choice(k, names): v for k, v in table.items()}
    return respelt_table if len(respelt_table) == len(table) else dict(table)


def _entries(table: Mapping[Any, Any], kind: inspect.Type, name: str) -> dict[Any, Any]:
    """Keys are the user's own headers or codes where the values are text, else channels."""
    if name == "mode_codes":
        return {str(code): _choice(mode, MARKS_BY_LABEL) for code, mode in table.items()}
    if not isinstance(kind, inspect.StrType):
        table = _keys(table, (*CHANNELS, "propane_ppm"))
    return {k: _value(v, kind, name) for k, v in table.items()}


def _choice(word: Any, choices: Iterable[Any]) -> Any:
    if not isinstance(word, str):
        return word
    return next((choice for choice in choices if key(str(choice)) == key(word)), word)


def _text(text: str, kinds: tuple[inspect.Type, ...], name: str) -> Any:
    if any(isinstance(one, inspect.StrType) for one in kinds):
        return text.replace("\\", "/") if name == "file" else text  # every system takes a slash
    for one in kinds:
        if isinstance(one, inspect.LiteralType) and text not in one.values:
            choice = _choice((name == "standard" and parse_stage(text)) or text, one.values)
            if choice in one.values:
                return choice
        if isinstance(one, inspect.BoolType) and text.lower() in ("true", "false"):
            return text.lower() == "true"
        if isinstance(one, inspect.IntType | inspect.FloatType) and _NUMBER.fullmatch(text):
            return _number(float(text), kinds)
    return text


def _number(number: float, kinds: tuple[inspect.Type, ...]) -> Any:
    types = set(map(type, kinds))
    if inspect.IntType in types and isinstance(number, float) and number.is_integer():
        return int(number)
    is_name = inspect.StrType in types and not types & {inspect.IntType, inspect.FloatType}
    return str(number) if is_name and isinstance(number, int) else number
