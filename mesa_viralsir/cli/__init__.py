"""The `viralsir` command."""

from __future__ import annotations

import contextlib
import gc
import importlib
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence

from mesa_viralsir.cli.arguments import parse
from mesa_viralsir.inputs.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0, 1 if some runs failed, 2 for a mistake in the input, or 130 if interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console that lacks a character
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        # A file that the user's code leaves open is flushed only if it is collected at exit.
        options.spares_collector = arguments is None and not _names_python_file(options)
        return _carry_out(options) if options.command else 0
    except InputError as error:
        print(f"viralsir: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nviralsir: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `viralsir analyse | head -1`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


@contextlib.contextmanager
def importing(options: Namespace) -> Iterator[None]:
    """Keeps the garbage collector off what exists by the end, which saves a seventh of a warm run.

    The libraries' objects are never garbage, yet it would search them again and again. This
    changes the whole process, so it is done only in the command's own.
    """
    if options.spares_collector:
        gc.disable()
    try:
        yield
    finally:
        if options.spares_collector:
            gc.freeze()
            gc.enable()


def _carry_out(options: Namespace) -> int:
    with importing(options):
        from mesa_viralsir.inputs.notes import Note
        from mesa_viralsir.reading.remembered import own_inputs

        module = importlib.import_module(f"{__name__}.{options.module}")
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        if (text := ("Note: " if isinstance(message, Note) else "") + str(message)) not in shown:
            shown.add(text)
            print(text, file=sys.stderr)

    with warnings.catch_warnings(), own_inputs():
        warnings.showwarning = show_once
        warnings.simplefilter("always", Note)
        status = getattr(module, options.command.replace("-", "_"))(options)
    if options.spares_collector:
        gc.freeze()  # or all would be searched once more at exit
    return status or 0


def _names_python_file(options: Namespace) -> bool:
    files = (getattr(options, name, None) or "" for name in ("scenario", "second"))
    return bool(getattr(options, "code", None)) or any(f.lower().endswith(".py") for f in files)
