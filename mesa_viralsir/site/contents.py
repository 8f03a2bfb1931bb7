"""What a site was made of, in a form that the browser can make it from again.

The browser repeats the very call that read the scenario here. Scenario files and Python go along as
text. Tables need pandas, so what was read from each goes along in its place.
"""

from __future__ import annotations

import contextlib
import dataclasses
import sys
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.from_files import kept_by
from mesa_viralsir.reading.text import read_text
from mesa_viralsir.scenarios.scenario import Scenario

MOST_BYTES = 1_000_000
_for_good = contextlib.ExitStack()


@dataclasses.dataclass
class Contents:
    """`scenario` makes it from `files`, which lie in the working folder. They have no paths."""

    scenario: Callable[[], Scenario]
    tour: bool | str = False
    files: dict[str, bytes] = dataclasses.field(default_factory=dict)
    readings: dict[str, Any] = dataclasses.field(default_factory=dict)

    def add_file(self, path: str | Path, name: str = "") -> str:
        """Returns the name that it has in the browser."""
        path, name = Path(path), name or Path(path).name
        is_python = path.suffix.lower() == ".py"
        data = path.read_bytes() if is_python else read_text(path, MOST_BYTES)[0].encode()
        if self.files.setdefault(name, data) != data:
            raise InputError(f"Two of the site's files are named {name}. Rename one.")
        return name

    def add_modules_beside(self, script: Path, before: set[str]) -> None:
        """The user's own modules that `script` has imported, which were not loaded `before`."""
        folder = script.resolve().parent
        for name in sys.modules.keys() - before:
            path = Path(getattr(sys.modules[name], "__file__", None) or "")
            if path.suffix == ".py" and path.is_relative_to(folder):
                parts = path.relative_to(folder).with_suffix("").parts
                if parts[0] == name.partition(".")[0] not in ("mesa_viralsir", "macro"):
                    self.add_file(path, path.relative_to(folder).as_posix())

    def recording(self) -> contextlib.AbstractContextManager[None]:
        """Keeps what is read from each table meanwhile."""
        paths: dict[str, Path] = {}

        def record(reader: Any, source: Any, /, *more: Any, **options: Any) -> Any:
            found = reader(source, *more, **options)
            if isinstance(source, str | Path):
                key, path = _key(reader, source, more, options), Path(source).resolve()
                if paths.setdefault(key, path) != path:
                    raise InputError(f"Two of the site's files are named {path.name}. Rename one.")
                self.readings[key] = _without_report(found)
            return found

        return kept_by(record)

    def restore(self) -> Scenario:
        """In the browser. From now on a table is read by looking it up."""
        for name, data in self.files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(data)
        _for_good.enter_context(kept_by(self._look_up))
        return self.scenario()

    def _look_up(self, reader: Any, source: Any, /, *more: Any, **options: Any) -> Any:
        if (key := _key(reader, source, more, options)) not in self.readings:
            raise InputError(
                "A browser cannot read tables, and this page was not made with that one. Give the"
                " numbers in the code, or the file to the command viralsir site."
            )
        return self.readings[key]


def _key(reader: Any, source: Any, more: tuple[Any, ...], options: dict[str, Any]) -> str:
    return repr((reader.__name__, PureWindowsPath(str(source)).name, more, sorted(options.items())))


def _without_report(found: Any) -> Any:
    """A report names the file's path, which is nobody else's business."""
    if hasattr(found, "_replace"):
        return found._replace(report="")
    return (*found[:-1], "") if isinstance(found, tuple) else dataclasses.replace(found, report="")
