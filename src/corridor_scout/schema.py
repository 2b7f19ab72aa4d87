"""Frozen dataclasses whose fields are checked by name, and filled from nested mappings."""

from __future__ import annotations

import contextlib
import dataclasses
import difflib
import reprlib
from typing import Any, Mapping, TypeVar

from .errors import InputError
from .files import comma_hint, parse_yaml

SectionT = TypeVar("SectionT", bound="Section")


def number(default: float, low: float, high: float) -> Any:
    """A field that lies between `low` and `high`, and is whole if its default is."""
    return dataclasses.field(default=default, metadata={"range": (low, high)})


def choice(default: str, *others: str) -> Any:
    return dataclasses.field(default=default, metadata={"choices": (default, *others)})


def rows(*columns: str, largest: float = 10.0) -> Any:
    """A field that lists rows of numbers, one for each of `columns`. Text that spells such a list will do."""
    return dataclasses.field(default=(), metadata={"columns": columns, "largest": largest})


def _is_row(row: Any, columns: tuple[str, ...], largest: float) -> bool:
    return (
        isinstance(row, tuple)
        and len(row) == len(columns)
        and all(type(value) in (int, float) and abs(value) <= largest for value in row)
        and all(value > 0 for value, column in zip(row, columns) if column == "radius")
    )


def _wanted(field: dataclasses.Field[Any], value: Any) -> str:
    """What the value should be; empty if it is."""
    if "range" in field.metadata:
        low, high = field.metadata["range"]
        whole = isinstance(field.default, int)
        if isinstance(value, bool) or not isinstance(value, int if whole else (int, float)) or not low <= value <= high:
            return f"{'a whole number' if whole else 'a number'} from {low:g} to {high:g}"
    elif "choices" in field.metadata:
        if value not in field.metadata["choices"]:
            return f"one of {', '.join(field.metadata['choices'])}"
    elif "columns" in field.metadata:
        columns = field.metadata["columns"]
        if not (isinstance(value, tuple) and all(_is_row(row, columns, field.metadata["largest"]) for row in value)):
            return f"a list of [{', '.join(columns)}] in metres"
    elif field.default is not None and not isinstance(value, type(field.default)):
        return "true or false" if isinstance(field.default, bool) else "text"
    return ""


def _typed(field: dataclasses.Field[Any], value: Any) -> Any:
    """YAML 1.1 reads 1e-3 as text, so text that spells a number counts as that number."""
    with contextlib.suppress(InputError, TypeError, ValueError):
        if isinstance(value, str) and "range" in field.metadata:
            return int(value) if isinstance(field.default, int) else float(value)
        if "columns" in field.metadata:
            listed = parse_yaml(value or "[]") if isinstance(value, str) else value
            return tuple(tuple(entry if type(entry) is bool else float(entry) for entry in row) for row in listed)
    return value


def _grouped(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """Moves each `group/name` into its group."""
    grouped = {name: value for name, value in values.items() if "/" not in str(name)}
    for path in [name for name in values if name not in grouped]:
        group, _, name = path.partition("/")
        inner = grouped.get(group) or {}
        if not isinstance(inner, Mapping) or name in inner:
            raise InputError(f"{prefix}{path} is given twice")
        grouped[group] = {**inner, name: values[path]}
    return grouped


@dataclasses.dataclass(frozen=True)
class Section:
    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if wanted := _wanted(field, value):
                hint = comma_hint(value) * ("range" in field.metadata)
                raise InputError(f"{field.name} must be {wanted}, not {reprlib.repr(value)}{hint}")

    def changes_from(self, other: Section) -> dict[str, Any]:
        """The opposite of `updated`: plain values that turn `other` into this."""
        changes = {}
        for field in dataclasses.fields(self):
            mine, theirs = getattr(self, field.name), getattr(other, field.name)
            if mine != theirs:
                plain = [list(row) for row in mine] if isinstance(mine, tuple) else mine
                changes[field.name] = mine.changes_from(theirs) if isinstance(mine, Section) else plain
        return changes

    def updated(self: SectionT, values: Mapping[str, Any], prefix: str = "") -> SectionT:
        """A copy with `values` laid over it. An unknown or out-of-range one is refused by its full name."""
        fields = {field.name: field for field in dataclasses.fields(self)}
        changes = {}
        for name, value in _grouped(values, prefix).items():
            if name not in fields:
                near = difflib.get_close_matches(str(name), fields, n=1)
                hint = f"did you mean {prefix}{near[0]}?" if near else f"known: {', '.join(fields)}"
                raise InputError(f"unknown setting {prefix}{name} ({hint})")
            current = getattr(self, name)
            if not isinstance(current, Section):
                changes[name] = _typed(fields[name], value)
            elif isinstance(value, Mapping):
                changes[name] = current.updated(value, f"{prefix}{name}/")
            elif value is not None:  # which is a group whose lines are all comments
                raise InputError(f"{prefix}{name} is a group of settings, not the value {reprlib.repr(value)}")
        try:
            return dataclasses.replace(self, **changes)
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
