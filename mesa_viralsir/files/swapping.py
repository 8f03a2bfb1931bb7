"""Changing several files of a folder, so that it is never seen with only some of them changed."""

from __future__ import annotations

import contextlib
import ctypes
import itertools
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

_MOST_ENTRIES = 1000  # a larger folder is in other use, and is not to be moved
_HERE, _EXCHANGE = -100, 2  # AT_FDCWD, and RENAME_EXCHANGE or RENAME_SWAP


def replace_files(folder: Path, stale: Sequence[str], new: Path, fresh: Sequence[str]) -> None:
    """Take the files `stale` out of `folder`, and move those named `fresh` in from `new`."""

    def move(name: str, source: Path, target: Path) -> None:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).rename(target / name)
        moved.append((name, source, target))

    moved: list[tuple[str, Path, Path]] = []
    new = new.resolve()
    with _out_of_sight(folder.resolve(), new.with_name("stand-in")) as place:
        try:
            for name in stale:
                move(name, place, new.with_name("old"))
            for name in fresh:
                move(name, new, place)
        except BaseException:
            for name, source, target in moved[::-1]:
                shutil.move(target / name, source / name)
            raise
        for inner in {(place / name).parent for name in stale} - {place}:
            if not any(inner.iterdir()):
                inner.rmdir()


def can_stand_in(folder: Path) -> bool:
    """Whether a likeness of `folder` can be made beside it, and exchanged with it."""
    entries = itertools.islice(folder.rglob("*"), _MOST_ENTRIES, None)
    return (
        sys.platform in ("linux", "darwin")
        and os.access(folder.parent, os.W_OK)
        and not os.path.ismount(folder)
        and not any(entries)
    )


@contextlib.contextmanager
def _out_of_sight(folder: Path, aside: Path) -> Iterator[Path]:
    """Yields where the folder is, while a likeness made of hard links stands in its place.

    So a kill leaves the old files in view. The folder itself comes back, as a shell may be in it.
    """
    is_aside = False
    if not aside.is_relative_to(folder):
        with contextlib.suppress(OSError, AttributeError):  # not every file system can do this
            shutil.copytree(folder, aside, symlinks=True, copy_function=os.link)
            _exchange(folder, aside)
            is_aside = True
    try:
        yield aside if is_aside else folder
    finally:
        if is_aside:
            _exchange(folder, aside)


def _exchange(one: Path, other: Path) -> None:
    """In one step, for which Python has no call."""
    system = ctypes.CDLL(None, use_errno=True)
    if sys.platform == "darwin":
        failed = system.renamex_np(bytes(one), bytes(other), _EXCHANGE)
    else:
        failed = system.renameat2(_HERE, bytes(one), _HERE, bytes(other), _EXCHANGE)
    if failed:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
