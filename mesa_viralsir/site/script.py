"""Running the text in the editor, hearing what it prints, and tracing a failure to its line."""

from __future__ import annotations

import ast
import contextlib
import io
import linecache
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Sequence

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.model import Behaviour, keywords

FILE = "my_behaviour.py"
LONGEST = 10_000  # characters, so that it fits in a link
MOST_PRINTED = 4_000  # characters for one reply
_PLAIN = {
    ZeroDivisionError: "A number is divided by zero",
    NameError: "Python does not know a name here. Check its spelling, or import it",
    ImportError: "That cannot be imported. The page has Python's own modules, numpy and networkx",
    AttributeError: "What comes before the dot has nothing of that name",
    KeyError: "There is nothing under that key",
    IndexError: "The list has no item at that place",
    TypeError: "Something here is given the wrong kind of value, or the wrong number of them",
    RecursionError: "A function calls itself without end",
    MemoryError: "The browser has run out of memory",
}


class LineError(InputError):
    """A failure at a `line` of the text, counted from 1."""

    def __init__(self, message: str, line: int | None) -> None:
        super().__init__(message)
        self.line = line


class Printed(io.TextIOBase):
    """Each line has a label. Only the end is kept, so that an endless loop cannot make it grow."""

    def __init__(self) -> None:
        self._text, self._label = "", ""
        self._unfinished: str | None = None  # the label of a line that has yet to end

    @contextlib.contextmanager
    def hearing(self, label: str = "") -> Iterator[None]:
        before, self._label = self._label, label
        try:
            with contextlib.redirect_stdout(self):
                yield
        finally:
            self._label = before

    def write(self, text: str) -> int:
        for line in text[-MOST_PRINTED:].splitlines(keepends=True):
            if self._unfinished != self._label:
                self._text += self._label if self._unfinished is None else f"\n{self._label}"
            self._text += line
            self._unfinished = None if line.endswith("\n") else self._label
        if len(self._text) > MOST_PRINTED:
            end = self._text[-MOST_PRINTED:]
            self._text = end.partition("\n")[2] or end  # half a line would have lost its label
        return len(text)

    def take(self) -> str:
        text, self._text = self._text, ""
        return text


class Script:
    """One reading of the text, with variables of its own.

    `behaviours` is the list that the text defines, as for `viralsir run`.
    """

    def __init__(self, text: str) -> None:
        if len(text) > LONGEST:
            raise InputError(f"The page takes up to {LONGEST:,} characters, not {len(text):,}.")
        module = sys.modules["my_behaviour"] = types.ModuleType("my_behaviour")
        vars(module)["input"] = _no_input
        linecache.cache[FILE] = (len(text), None, text.splitlines(keepends=True), FILE)
        try:
            _check_repeats(tree := ast.parse(text, FILE))
            exec(compile(tree, FILE, "exec", dont_inherit=True), vars(module))
        except SyntaxError as error:
            cannot = f"Python cannot read this line: {error.msg.rstrip('.?')}."
            if {*"“”‘’"} & {*(error.text or "")}:
                cannot += ' It has curly quotation marks. Type them again, as the straight ".'
            raise LineError(cannot, error.lineno) from None
        except BaseException as error:  # also `exit()`
            raise located(error) or InputError(_in_plain_words(error)) from None
        if vars(module).keys() & {"scenario", "model"}:
            raise InputError(
                "Here the town is the page's, so leave out the names scenario and model, and"
                " give behaviours = [...] alone."
            )
        if not isinstance(items := vars(module).get("behaviours"), list | tuple):
            raise InputError("The code must make a list named behaviours: behaviours = [...]")
        self.behaviours: list[Behaviour] = []
        self._lines: list[int | None] = []  # as rules are checked together after their lines ran
        for item, line in zip(items, _lines_of(tree, len(items)), strict=True):
            try:
                self.behaviours += keywords.flatten([item])
            except InputError as error:
                raise LineError(str(error), line) from None
            self._lines += [line] * (len(self.behaviours) - len(self._lines))

    def blamed(
        self, error: InputError, attempt: Callable[[Sequence[Behaviour]], object]
    ) -> InputError:
        """`error`, at the line of the first behaviour with which the `attempt` fails alike."""
        if found := located(error):
            return found
        for count, line in enumerate(self._lines, 1):
            try:
                attempt(self.behaviours[:count])
            except InputError as earlier:
                if earlier.args == error.args:
                    return LineError(str(error), line)
        return error


def _lines_of(tree: ast.Module, count: int) -> list[int | None]:
    """For each of the `count` items of `behaviours`, the line on which it is made.

    Where the text does not spell the list out, each has the line of the list.
    """
    values = {
        target.id: node.value
        for node in tree.body
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value
        for target in (node.targets if isinstance(node, ast.Assign) else [node.target])
        if isinstance(target, ast.Name)
    }
    listed = values.get("behaviours")
    items = listed.elts if isinstance(listed, ast.List | ast.Tuple) else []
    if len(items) != count or any(isinstance(one, ast.Starred) for one in items):
        return [listed.lineno if listed else None] * count
    return [(values.get(one.id, one) if isinstance(one, ast.Name) else one).lineno for one in items]


def _no_input(*_: object) -> str:
    raise InputError("The page cannot ask for input. Write the value in the code.")


def _check_repeats(tree: ast.Module) -> None:
    """The text should give the same runs under `viralsir run`, which reads it only once."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Global):
            raise LineError(
                "Outside this page, a global variable would carry its value from one run into the"
                " next. Keep it on the behaviour:"
                f" set self.{node.names[0]} in a method setup(self, model).",
                node.lineno,
            )
        if isinstance(node, ast.Import | ast.ImportFrom | ast.Attribute) and re.match(
            r"(import|from) (numpy\.)?random\b|(np|numpy)\.random$", ast.unparse(node)
        ):
            note(
                f"Line {node.lineno}: these random numbers do not follow the seed, so runs will"
                ' differ by chance. Use person.luck("any word").random() in their place.'
            )


def located(error: BaseException) -> LineError | None:
    """`error` at the last line of the text that ran before it, if one did."""
    if isinstance(error, LineError):
        return error
    if error.__cause__ and (deeper := located(error.__cause__)):
        return deeper
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == FILE]
    return LineError(_in_plain_words(error), lines[-1]) if lines else None


def _in_plain_words(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    # This has Python's own suggestion for a misspelt name.
    python_s = traceback.format_exception(error)[-1].strip()
    plain = next((text for kind, text in _PLAIN.items() if isinstance(error, kind)), "It failed")
    return f"{plain}. Python says: {python_s}"
