import bz2
import datetime as dt
import gzip
import io
import lzma
import tarfile
import zipfile

import networkx as nx
import openpyxl
import pytest

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading import limits, read_contacts, read_matrix, read_series

TEXT = b"4 7 6\n7 9 2\n"
EDGES = {(4, 7): 6, (7, 9): 2}


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(content):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:bz2") as archive:
        for name in ("net/README.net", "net/out.net", "net/meta.net"):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def with_readme(content):
    return zipped({"readme.html": "", "__MACOSX/._a": "", "a.edges": content})


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, tarred, with_readme])
def test_packed_files(saved, summed, monkeypatch, pack):
    assert summed(read_contacts(saved(pack(TEXT)))) == EDGES
    with pytest.raises(InputError, match="can be read"):
        read_contacts(saved(pack(TEXT)[:-30]))
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacked, it is larger than the limit"):
        read_contacts(saved(pack(TEXT * 10_000)))


def test_an_archive_of_several_files_asks(saved, summed):
    path = saved(zipped({"net/nodes.csv": "id\n4\n", "net/edges.csv": TEXT}))
    with pytest.raises(InputError, match="--sheet"):
        read_contacts(path)
    assert summed(read_contacts(path, sheet="edges.csv")) == EDGES


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_CELLS", "MAX_EDGES", "MAX_BYTES"])
def test_limits(saved, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit"):
        read_contacts(saved(TEXT))


def test_workbooks(saved, summed, monkeypatch):
    rows = [["Class 4"], [], [None, "From", "To", "Hours"], [None, 4, 7.0, 6], [None, "7", 9, 2]]
    assert summed(read_contacts(saved(workbook(notes=[["Read me"]], data=rows)))) == EDGES
    path = saved(workbook(may=rows, june=[*rows, [None, 1, 2, "#DIV/0!"]]))
    with pytest.raises(InputError, match="--sheet may"):
        read_contacts(path)
    assert summed(read_contacts(path, sheet="MAY")) == EDGES
    with pytest.raises(InputError, match="row 6"):
        read_contacts(path, sheet="june")
    monkeypatch.setattr(limits, "MAX_XML_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read_contacts(path)


def test_dates_in_a_workbook(saved):
    rows = [["date", "level"], [dt.date(2024, 2, 3), 0.125], [dt.date(2024, 2, 1), 1.125]]
    series = read_series(saved(workbook(data=rows)))
    assert (series.days.tolist(), series.values.tolist()) == ([0, 2], [1.125, 0.125])


def graph_text(write, kind=nx.Graph, **weights):
    graph = kind()
    graph.add_nodes_from([(4, {"form": "2B"}), (7, {"form": "3A"}), (9, {}), (12, {})])
    for k, pair in enumerate(EDGES):
        graph.add_edge(*pair, **{name: values[k] for name, values in weights.items()})
    data = io.BytesIO()
    write(graph, data)
    return data.getvalue()


@pytest.mark.parametrize("write", [nx.write_gexf, nx.write_graphml])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_graph_files(saved, summed, write, kind):
    contacts = read_contacts(saved(graph_text(write, kind, duration=[6, 2], count=[1, 1])))
    assert summed(contacts) == EDGES
    assert contacts.traits.to_dict() == {"form": {4: "2B", 7: "3A", 9: "unknown", 12: "unknown"}}
    assert ("directions ignored" in contacts.report) == (kind is nx.MultiDiGraph)
    path = saved(graph_text(write, kind, weight=[1, 1], hugs=[6, 2]))
    assert summed(read_contacts(path, columns="weight=hugs")) == EDGES
    with pytest.raises(InputError, match="can be read"):
        read_contacts(saved(graph_text(write)[:-40]))


@pytest.mark.parametrize(
    "text",
    [
        "graph [\nnode [ id 1 ]\nnode [ id 2 ]\nedge [ source 1 target 2 value 3 ]\n]\n",
        '*Vertices 2\n1 "1"\n2 "2"\n*Arcs\n*Edges\n1 2 3\n',
        '<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph><nodes><node id="1"/><node id="2"/>'
        '</nodes><edges><edge source="1" target="2" weight="3"/></edges></graph></gexf>',
        "%MatrixMarket matrix coordinate integer symmetric\n% a remark\n2 2 1\n2 1 3",
        "%%MatrixMarket matrix coordinate real general\n2 2 2\n2 1 1\n1 2 2\n",
        "%%MatrixMarket matrix array real general\n2 2\n0\n3\n3\n0\n",
    ],
)
def test_other_graph_formats(saved, summed, text):
    assert summed(read_contacts(saved(text))) == {(1, 2): 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 9000000000\n1 2 1\n", "too many"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 1\n", "square"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 -1\n", "row 1, column 2"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "can be read"),
    ],
)
def test_bad_graph_files(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_contacts(saved(text))


def test_matrix_market_as_a_matrix(saved):
    path = saved("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n")
    assert read_matrix(path).values.tolist() == [[0, 1], [1, 0]]


def test_a_stray_cell_in_the_far_corner_is_refused(saved):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(data)
    with pytest.raises(InputError, match="can be read"):
        read_contacts(saved(data.getvalue()))
