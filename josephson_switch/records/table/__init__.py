"""Counts from other people's tables. `docs/tables.md` lists the forms that are read."""

from josephson_switch.records.table.reader import Table, read_table

__all__ = ["Table", "read_table"]
