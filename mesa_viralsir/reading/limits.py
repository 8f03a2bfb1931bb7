"""How much the reader takes. Sizes are those after unpacking."""

MAX_BYTES = 500_000_000
MAX_XML_BYTES = 200_000_000  # workbooks and graph files, whose parsers need far more memory
MAX_ROWS = 30_000_000  # room for the rows that keep people with no edge
MAX_CELLS = 125_000_000
MAX_EDGES = 20_000_000
MAX_MATRIX_SIDE = 10_000  # as a full array
