"""Decoding a file, with a remark where its encoding had to be guessed."""

from __future__ import annotations

import codecs
import io
import json
import re
from pathlib import Path
from typing import IO, NamedTuple

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.reading.wording import FileError, option

# What Windows saves text in. Among all that exist, a few Western names look like anything.
_WESTERN = "cp1252"
_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_PAGES += ["cp932", "gb18030", "cp949", "cp950", "euc_jp", "koi8_r"]


class Text(NamedTuple):
    text: str
    guess: str  # a sentence, or "" if the encoding is certain


def up_to(limit: int, file: IO[bytes] | io.BufferedIOBase) -> bytes:
    """All of `file`, or just over `limit`. In blocks, or Python would make room for the limit."""
    data = io.BytesIO()
    with file:
        while data.tell() <= limit and (block := file.read(1 << 20)):
            data.write(block)
    return data.getvalue()


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        data = up_to(max_bytes, path.open("rb"))
    except FileNotFoundError:
        raise FileError(f"There is no file {path}.") from None
    except (OSError, ValueError) as error:
        raise FileError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if len(data) > max_bytes:
        raise FileError(f"{path} is larger than the limit of {max_bytes / 10**6:,g} MB.")
    return data


def read_text(path: str | Path, max_bytes: int, encoding: str | None = None) -> Text:
    """The text of the file at `path`, with any line ending as a newline."""
    return decode(read_bytes(Path(path), max_bytes), str(path), encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> Text:
    """Text in `encoding`; or else in UTF-8, UTF-16, UTF-32 or the likeliest code page."""
    unicode = json.detect_encoding(data)  # by a byte-order mark or zeros; else UTF-8
    form = encoding if encoding and unicode == "utf-8" else unicode
    try:
        text = data.decode(form)
    except UnicodeDecodeError as error:
        if not encoding and form == "utf-8" and b"\0" not in data:
            return _guessed(data, name)
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(f"{name} is not a text file in {form}: see line {line}.") from None
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"Unknown encoding {shown(encoding)}. Usual ones are utf-8, cp1252 and cp1250."
        ) from None
    if "\0" in text:
        raise FileError(f"{name} is not a text file that can be read. Save it as UTF-8 or CSV.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(text.replace("\ufeff", "").rstrip("\x1a"), "")


def _guessed(data: bytes, name: str) -> Text:
    import chardet

    # Only the words beyond ASCII tell encodings apart.
    lines = {number: line for number, line in enumerate(io.BytesIO(data), 1) if not line.isascii()}
    words = re.findall(rb"[ @-\xff]+", b"".join(lines.values())[:1_000_000])
    sample = b" ".join(word for word in words if not word.isascii())
    found = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_PAGES)
    odds = {codecs.lookup(x["encoding"]).name: x["confidence"] for x in found if x["encoding"]}
    # A few accents or a pound sign fit several pages about equally, and most files are Western.
    odds[_WESTERN] = 4 * odds.get(_WESTERN, 0)
    page = max(odds, key=odds.__getitem__)
    text = decode(data, name, page).text
    for number, line in lines.items():
        signs = re.findall(r"[^\0-\x7f]", line.decode("utf-8", "replace"))
        if len(signs) > 3 * signs.count("\ufffd"):  # one name would be read as two people
            raise FileError(
                f"{name} mixes encodings: line {number} has UTF-8, but some of the file is not."
                " Save it as UTF-8, or give its encoding."
            )
    example = decode(lines[min(lines)], name, page).text.strip()
    return Text(
        text,
        f"{name} is not UTF-8, so its encoding was guessed to be {page}, which gives"
        f" {shown(example)}. If that is wrong, save it as UTF-8 or name the encoding, as in"
        f" {option('encoding', 'cp1250' if page == _WESTERN else _WESTERN)}.",
    )
