import pytest

from mesa_viralsir import InputError, Scenario

EDGES = {("Ana", "Zoë"): 1.5, ("Bo Li", "Zoë"): 2.0}


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "mes données.csv"
    path.write_bytes(text.encode(encoding))
    network = Scenario(contacts=path).contacts
    edges = zip(*network.edges(), strict=True)
    return {(str(network.ids[a]), str(network.ids[b])): weight for a, b, weight in edges}


def test_a_scenario_reads_an_untidy_file(tmp_path):
    text = "Class 4;;\r\n;;\r\nFROM;TO;Minutes\r\nAna;Zoë;1\r\nZoë;Ana;0,5\r\nAna;Ana;9\r\n"
    assert read(tmp_path, text + "Bo Li;Zoë;2\r\n", "utf-16") == EDGES


@pytest.mark.parametrize("header", ["", "i,j\n", "pupil,friend\n", "Contacts in week 1\n"])
def test_numbers_without_weights(tmp_path, header):
    assert read(tmp_path, header + "1,2\n2,10\n") == {("1", "2"): 1, ("2", "10"): 1}


def test_mixed_encodings_do_not_make_two_people_of_one(tmp_path):
    mixed = "a,b\nZoë,a\n".encode() + "Zoë,b\n".encode("cp1252")
    with pytest.raises(InputError, match="line 2"):
        read(tmp_path, mixed.decode("latin-1"), "latin-1")


def test_leading_zeros_are_part_of_a_name(tmp_path):
    assert read(tmp_path, "007,7\n") == {("7", "007"): 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no edges"),
        ("source,target\n", "no edges"),
        ("target,weight\na,1\nb,2\n", "unclear which of the columns"),
        ("a,b,1\nb,c,-2\n", "line 2"),
        ("a,b,1\nb,c,many\n", "line 2"),
        ("a,b\nb,c\nd\n", "line 3 needs two people"),
        ("a;b;1,200\nb;c;3\n", "ambiguous"),
        ("PK\x03\x04\0\0\x01binary", "not a text file"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
