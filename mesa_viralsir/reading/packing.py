"""Compressed files and archives, known by their content and unpacked within the limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.reading import limits
from mesa_viralsir.reading.wording import listed, option, parsing

_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_NO_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^/.]|meta\.|ent\.|read_?me|licen[cs]e|citation)|\.(html?|pdf|md|png)$",
    re.I,
)


class Unpacked(NamedTuple):
    data: bytes
    member: str  # the file taken from an archive, if any
    sheet: str | int | None  # the option, unless it was used up to choose that file
    is_workbook: bool


def unpack(data: bytes, sheet: str | int | None) -> Unpacked:
    member = ""
    for _ in range(5):
        opener = next((call for mark, call in _COMPRESSED.items() if re.match(mark, data)), None)
        with parsing("an archive"):
            if opener:
                data = _within_limit(opener(io.BytesIO(data)))
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    names = [name for name in archive.namelist() if not name.endswith("/")]
                    if "[Content_Types].xml" in names or "content.xml" in names:
                        size = sum(part.file_size for part in archive.infolist())
                        check_size(size, limits.MAX_XML_BYTES)
                        return Unpacked(data, member, sheet, True)
                    member, sheet = _member(names, sheet)
                    data = _within_limit(archive.open(member))
            elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
                with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                    member, sheet = _member([item.name for item in tar if item.isfile()], sheet)
                    data = _within_limit(tar.extractfile(member) or io.BytesIO())
            else:
                return Unpacked(data, member, sheet, data.startswith(b"\xd0\xcf\x11\xe0"))
    raise InputError("it is packed too many times over. Unpack it first.")


def pick(what: str, wanted: str | int, names: list[str]) -> str:
    """The sheet or file with this name, or else at this place, counted from 1."""
    text = str(wanted)
    if text not in names and text in map(str, range(1, len(names) + 1)):
        return names[int(text) - 1]
    return choose(what, text, names)


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"unpacked, it is larger than the limit of {limit / 10**6:,g} MB.")


def _within_limit(file: io.BufferedIOBase | IO[bytes]) -> bytes:
    whole = io.BytesIO()
    with file:
        while block := file.read(1 << 20):
            whole.write(block)
            check_size(whole.tell(), limits.MAX_BYTES)
    return whole.getvalue()


def _member(names: list[str], sheet: str | int | None) -> tuple[str, str | int | None]:
    files = [name for name in names if not _NO_DATA.search(name)] or names
    if not files:
        raise InputError("the archive is empty.")
    if len(files) == 1 and (sheet is None or files[0].lower().endswith(_WORKBOOKS)):
        return files[0], sheet
    if sheet is None:
        raise InputError(
            f"it holds the files {listed(files)}. Choose one, as in {option('sheet', files[0])}."
        )
    short = [name for name in names if PurePosixPath(name).name == sheet]
    return short[0] if len(short) == 1 else pick("file", sheet, files), None
