"""What a user says about a table. Each field is an option of `jswitch fit`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from josephson_switch.errors import InputError

ColumnName = str | int | None  # a heading, or a number from 1


@dataclass(frozen=True, slots=True, kw_only=True)
class TableOptions:
    # For any table.
    switches: ColumnName = None
    unit: str | None = None
    point: ColumnName = None
    decimal: str | None = None
    encoding: str | None = None
    by: ColumnName | Sequence[str | int] = None
    bias_resistance: float | str | None = None
    sheet: str | None = None
    along: str | None = None
    time: ColumnName = None
    # For counts.
    current: ColumnName = None
    level: ColumnName = None
    pulses: ColumnName = None
    probability: ColumnName = None
    pulses_per_row: int | None = None
    percent: bool = False
    direction: str | None = None
    # For switching currents.
    switching_current: ColumnName = None
    bins: str | None = None
    unswitched: int | None = None
    top: float | str | None = None

    @classmethod
    def among(cls, parameters: Mapping[str, Any]) -> TableOptions:
        """From those of a command's parameters that describe a table."""
        return cls(**{f.name: parameters[f.name] for f in fields(cls) if f.name in parameters})

    @property
    def by_columns(self) -> list[str]:
        by = self.by
        return [str(by)] if isinstance(by, str | int) else [str(name) for name in by or ()]

    def given(self, *names: str) -> list[str]:
        """Those of `names` that have a value, as they are typed."""
        values = {name: getattr(self, name) for name in names}
        return [
            f"--{name.replace('_', '-')}"
            for name, value in values.items()
            if value is not None and value is not False
        ]

    def columns(self, *names: str) -> dict[str, str]:
        """The columns that these options name, by option."""
        named = {name.replace("_", "-"): getattr(self, name) for name in names}
        return {option: str(column) for option, column in named.items() if column is not None}

    def require_one_of(self, name: str, *choices: str) -> None:
        if (value := getattr(self, name)) not in (None, *choices):
            raise InputError(f"--{name}: cannot be {value!r}. Use {' or '.join(choices)}.")


OF_COUNTS = ("current", "level", "pulses", "probability", "pulses_per_row", "percent", "direction")
OF_RAMPS = ("switching_current", "bins", "unswitched", "top")
