"""Where version 0.1 had these names."""

from .tables.table import Column, Table, TableOptions, read_table

__all__ = ["Column", "Table", "TableOptions", "read_table"]
