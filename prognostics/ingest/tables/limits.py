"""How much one import may hold."""

from prognostics.errors import DataError

MAX_BYTES = 2 * 10**9
"""All files together, after decompression."""
MAX_CELLS = 400_000_000
"""Rows times columns, after reshaping."""
MAX_SHEET_CELLS = 50_000_000
MAX_COLUMNS = 5_000
MAX_FILES = 20_000
MAX_NESTING = 4
MAX_LINE_BYTES = 16 * 2**20


def check_size(name: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(f"{name} has {columns:,} columns, over the limit of {MAX_COLUMNS:,}. Keep fewer columns.")
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"{name} has {rows:,} rows of {columns:,} columns, over the limit of {MAX_CELLS:,} values. "
            "Keep fewer signals, or average the readings over longer intervals."
        )


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"With {name}, the data comes to more than {MAX_BYTES / 1e9:g} GB unpacked, which is the "
            "limit for one import. Import it in parts, or keep fewer signals or readings."
        )
