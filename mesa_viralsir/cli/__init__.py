"""The `viralsir` command."""

from __future__ import annotations

import importlib
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence

from mesa_viralsir.cli import garbage
from mesa_viralsir.cli.arguments import COMMANDS, parse
from mesa_viralsir.inputs.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0, 1 if some runs failed, 2 for a mistake in the input, or 130 if interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console that lacks a character
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        if options.command is None:
            return 0
        # A file that the user's code leaves open is flushed only if it is collected at exit.
        if arguments is not None or _names_python_file(options):
            return _carry_out(options)
        with garbage.own_process():
            return _carry_out(options)
    except InputError as error:
        print(f"viralsir: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nviralsir: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `viralsir analyse | head -1`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _carry_out(options: Namespace) -> int:
    with garbage.importing():
        from mesa_viralsir.inputs.notes import Note
        from mesa_viralsir.reading.remembered import own_inputs

        module = importlib.import_module(f"{__name__}.{COMMANDS[options.command].module}")
    with warnings.catch_warnings(), own_inputs():
        warnings.showwarning = _showing_once(Note)
        warnings.simplefilter("always", Note)
        return getattr(module, options.command.replace("-", "_"))(options) or 0


def _names_python_file(options: Namespace) -> bool:
    files = (getattr(options, name, None) or "" for name in ("scenario", "second"))
    return bool(getattr(options, "code", None)) or any(f.lower().endswith(".py") for f in files)


def _showing_once(note: type[Warning]) -> Callable[..., None]:
    shown: set[str] = set()

    def show(message: Warning, *_: object, **__: object) -> None:
        if (text := ("Note: " if isinstance(message, note) else "") + str(message)) not in shown:
            shown.add(text)
            print(text, file=sys.stderr)

    return show
