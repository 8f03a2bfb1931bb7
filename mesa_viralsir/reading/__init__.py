"""The only way in for outside text, tables and graphs."""

from mesa_viralsir.reading.cells import csv_text
from mesa_viralsir.reading.contacts import read_contacts
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.matrices import read_matrix
from mesa_viralsir.reading.people import read_people
from mesa_viralsir.reading.series import read_series
from mesa_viralsir.reading.shares import read_shares
from mesa_viralsir.reading.tables import read_table
from mesa_viralsir.reading.text import decode, read_text

__all__ = [
    "Grid",
    "csv_text",
    "decode",
    "read_contacts",
    "read_matrix",
    "read_people",
    "read_series",
    "read_shares",
    "read_table",
    "read_text",
]
