"""How much input is accepted. Each limit is checked before the work that it bounds."""

MAX_BYTES = 1_000_000_000
MAX_LINES = 10_000_000
# A line has room for a million points at full precision, and for their metadata.
MAX_LINE_CHARACTERS = 30_000_000
MAX_FIELDS = 1_100_000
# In a workbook or a JCAMP-DX file, a few bytes can stand for any number of values.
MAX_VALUES = 50_000_000
MAX_AXES = 100_000
# Excel's own limits.
MAX_SHEET_ROWS, MAX_SHEET_COLUMNS, MAX_CELL_TEXT = 1_048_576, 16_384, 32_767


def check_size(n_bytes: int, what: str = "The file") -> None:
    """Refuse input beyond the size limit."""
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"{what} has {n_bytes / 1e6:,.0f} MB, over the limit of {MAX_BYTES / 1e6:,.0f} MB. "
            "Split it into several files."
        )


def check_count(count: int, limit: int, what: str) -> None:
    """Refuse a file that has, or declares, too many of something."""
    if count > limit:
        raise ValueError(f"The file is over the limit of {limit:,} {what}. Split it.")
