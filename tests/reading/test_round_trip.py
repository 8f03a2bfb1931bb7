import contextlib

import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mesa_viralsir import reading
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.reading import csv_text, read_contacts, read_people
from mesa_viralsir.reading.cells import as_cell, from_cell

AWKWARD = ["#a", "# a", "%", "=1", "'=1", "'", '"', '\'"a"', " a", "a ", "007", "7", "7.0", "NA"]
AWKWARD += ["-1", "12:30", "1700000000", "2024-01-02", "Total", "source", "target", "weight", "id"]
AWKWARD += ["a;b;c", "a\tb", "{}", "sep=;", "(m)", "a\r\nb", "\0", "\ufeff", "graph [", "<gexf>"]
TEXTS = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=4) | st.integers(-2, 9).map(str)
WEIGHTS = st.floats(0, 1e300) | st.sampled_from([0.0, 1.5, 1.125, 1.7e9])
MANY = settings(max_examples=150)


@given(st.text() | TEXTS)
def test_cells(text):
    assert from_cell(as_cell(text)) == text
    assert not as_cell(text).startswith(("=", "+", "@", "\t", "\r"))


@MANY
@example([("#a", "12:30", 0.0, "#a")], True)
@given(st.lists(st.tuples(TEXTS, TEXTS, WEIGHTS, TEXTS), min_size=1, max_size=6), st.booleans())
def test_contacts(tmp_path_factory, rows, layered):
    path = tmp_path_factory.getbasetemp() / "contacts.csv"
    frame = pd.DataFrame(rows, columns=["source", "target", "weight", "layer"], dtype=object)
    csv_text(frame.astype({"weight": float}).iloc[:, : 3 + layered], path)
    contacts = read_contacts(path)
    ids = list(map(str, contacts.ids))
    assert sorted(ids) == sorted({person for row in rows for person in row[:2]})
    columns = [[ids[k] for k in contacts.first], [ids[k] for k in contacts.second]]
    columns += [contacts.weights, contacts.layers][: 1 + layered]
    edges = [row[: 3 + layered] for row in rows if row[0] != row[1] and row[2]]
    assert list(zip(*columns, strict=True)) == edges


@MANY
@given(
    st.dictionaries(TEXTS, st.tuples(TEXTS, TEXTS), min_size=1, max_size=5),
    st.lists(TEXTS.filter(lambda name: name != "id"), max_size=2, unique=True),
)
def test_people(tmp_path_factory, people, traits):
    path = tmp_path_factory.getbasetemp() / "people.csv"
    rows = [[person, *values[: len(traits)]] for person, values in people.items()]
    csv_text(pd.DataFrame(rows, columns=["id", *traits], dtype=object), path)
    table = read_people(path, columns="match_case=yes").table
    assert list(table.columns) == traits
    assert [[str(k), *row] for k, row in zip(table.index, table.to_numpy(), strict=True)] == rows


CELLS = st.sampled_from([*AWKWARD[:-5], *"012ab", "", "", "1,5", "day", "from", "to", "1e999", "t"])


@MANY
@given(st.lists(st.lists(CELLS, max_size=5), max_size=6), st.sampled_from(",; \t"))
def test_any_table_is_read_or_refused(tmp_path_factory, rows, separator):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
    for read in (read_contacts, read_people, reading.read_matrix, reading.read_series):
        with noting(), contextlib.suppress(InputError):
            assert "\n" not in read(path).report
