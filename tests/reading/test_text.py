import subprocess
import sys

import pytest

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading import decode, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_is_certain(encoding):
    assert decode("name = 'Zoë'\r\nb\rc".encode(encoding), "f") == ("name = 'Zoë'\nb\nc", "")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((text, "cp1252") for text in ["é", "Zoë", "Søren,Åsa", "João,Conceição", "Þórður"]),
        *((text, "cp1252") for text in ["# 20 °C – “cold”, £5", "¿Niño?", "O’Neil", "Weiß,Šime"]),
        *((text, "cp1252") for text in ["# £500 a day", "# 10 m³, ½ day, ©Acme", "Väänänen"]),
        *((text, "cp1252") for text in ["René;Besançon", "id,name\n1,Hélène\n2,Michèle\n3,Noël"]),
        ("Paweł,Bożena\nŁukasz,Paweł", "cp1250"),
        ("Наталья,Владимир\nВладимир,Екатерина\nСергей,Наталья\nОльга,Дмитрий", "cp1251"),
        ("id,n\n1,Jiří\n2,Dvořák", "cp1250"),
        ("id,名前\n1,田中さん\n", "cp932"),
        pytest.param("1,2\n" * 100_000 + "Zoë,José\n", "cp1252", id="late"),
    ],
)
def test_code_pages_are_guessed_and_said(text, encoding):
    found = decode(text.encode(encoding), "f")
    assert found.text == text
    assert encoding in found.guess and "--encoding" in found.guess


def test_a_given_encoding_is_used_or_refused(saved):
    assert read_text(saved("Jiří", encoding="cp1250"), 100, "cp1250") == ("Jiří", "")
    with pytest.raises(InputError, match="line 2"):
        decode(b"a\n\xe9", "f", "utf-8")
    for name in ("klingon", "zlib", 8):
        with pytest.raises(InputError, match="Unknown encoding"):
            decode(b"a", "f", name)


def test_mixed_encodings_do_not_make_two_people_of_one():
    with pytest.raises(InputError, match="line 2"):
        decode("a,b\nZoë,a\n".encode() + "Zoë,b\n".encode("cp1252"), "f")
    with pytest.raises(InputError, match="line 1"):
        decode("Zoë,Chloé,René".encode() + b"\xe9", "f")


def test_files_that_cannot_be_read(saved, tmp_path):
    for path, message in [
        (tmp_path / "x", "no file"),
        (tmp_path, "Cannot"),
        (saved("ab"), "limit"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(path, 1)


def test_the_browser_reads_western_text_without_the_detector():
    code = (
        "from mesa_viralsir.site import absent; absent.install();"
        "from mesa_viralsir.reading import decode;"
        "text, guess = decode(b'# \\xa3500 for Zo\\xeb', 'f'); print(ascii(text), bool(guess))"
    )
    said = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert said.strip() == ascii("# £500 for Zoë") + " True"


def test_the_libraries_of_other_formats_load_only_when_used():
    code = (
        "import sys, mesa_viralsir.reading;"
        "print(*{'python_calamine', 'chardet', 'scipy.io'} & {*sys.modules}, end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == ""
