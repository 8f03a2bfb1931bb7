"""The only way in for outside text, tables and graphs."""

from mesa_viralsir.reading.cells import as_cell, csv_text, from_cell
from mesa_viralsir.reading.contacts import read_contacts
from mesa_viralsir.reading.edges import Contacts
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.matrices import LabelledMatrix, read_matrix
from mesa_viralsir.reading.people import PeopleTable, read_people
from mesa_viralsir.reading.series import DailyValues, read_series
from mesa_viralsir.reading.shares import read_shares
from mesa_viralsir.reading.tables import read_table
from mesa_viralsir.reading.text import Text, decode, read_text

__all__ = [
    "Contacts",
    "DailyValues",
    "Grid",
    "LabelledMatrix",
    "PeopleTable",
    "Text",
    "as_cell",
    "csv_text",
    "decode",
    "from_cell",
    "read_contacts",
    "read_matrix",
    "read_people",
    "read_series",
    "read_shares",
    "read_table",
    "read_text",
]
