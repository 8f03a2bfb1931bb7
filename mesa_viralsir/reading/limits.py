"""How much the reader takes. Sizes are those after unpacking."""

from mesa_viralsir.inputs.errors import InputError

MAX_BYTES = 500_000_000
MAX_XML_BYTES = 200_000_000  # workbooks and graph files, whose parsers need far more memory
MAX_ROWS = 30_000_000  # room for the rows that keep people with no edge
MAX_CELLS = 125_000_000
MAX_EDGES = 20_000_000
MAX_MATRIX_SIDE = 10_000  # as a full array


def check_size(size: int, is_xml: bool = False) -> None:
    if size > (limit := MAX_XML_BYTES if is_xml else MAX_BYTES):
        raise InputError(f"unpacked, it is larger than the limit of {limit / 10**6:,g} MB.")


def check_shape(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"it is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.")
