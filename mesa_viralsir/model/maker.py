"""A user's function, or subclass of `ViralSIR`, that makes the model for each run."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.formula import call
from mesa_viralsir.model.keywords import flatten
from mesa_viralsir.model.traits import Trait

_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_SEEDS = ("seed", "rng")


@dataclasses.dataclass(frozen=True, eq=False)
class Maker:
    """`first` is the scenario of the model that it made when it was first called."""

    function: Callable[..., Any]
    arguments: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    first: Any = None
    host_seed: int | None = None  # if that model hosts an Epidemic, a digest of its generator
    host_traits: tuple[str, ...] = ()  # that it reads from the host's agents
    mesa_scenario: tuple[type, Mapping[str, Any]] | None = None  # its class, and its usual values

    @property
    def name(self) -> str:
        return getattr(getattr(self.function, "func", self.function), "__name__", "the function")

    @functools.cached_property
    def _defaults(self) -> dict[str, Any]:
        found = inspect.signature(self.function).parameters.values()
        own = {one.name: one.default for one in found if one.kind in _NAMED}
        if self.mesa_scenario:
            del own["scenario"]
            return {**self.mesa_scenario[1], **own, "rng": None}
        return own

    def with_mesa_scenario(self) -> Maker:
        """From Mesa 3.5 a model may take its seed and its values in a `scenario` alone."""
        if self.seed_keyword or "scenario" not in self._defaults:
            return self
        usual = self._defaults["scenario"]
        if usual is inspect.Parameter.empty:
            raise InputError(f"Give the argument scenario of {self.name} a default, or None.")
        if usual is None:
            made = call("Making the model with", self.function)
            usual = getattr(getattr(made, "model", made), "scenario", None)
        if not hasattr(usual, "rng"):  # it is not Mesa's
            return self
        values = {name: value for name, value in vars(usual).items() if name != "rng"}
        return dataclasses.replace(self, mesa_scenario=(type(usual), values))

    @property
    def keywords(self) -> dict[str, Any]:
        """Its own arguments but for the seed, with their defaults."""
        home = getattr(self.function.__init__, "__module__", "")  # type: ignore[misc]
        is_inherited = home.startswith("mesa_viralsir.")
        return {} if is_inherited else {n: v for n, v in self._defaults.items() if n not in _SEEDS}

    @property
    def controls(self) -> dict[str, Setting]:
        """The arguments that a page or a link may set, within bounds that keep a server alive."""
        found = {}
        for name, usual in self.keywords.items():
            label = name.replace("_", " ").capitalize()
            if isinstance(usual, bool):
                found[name] = Setting(label, choices=("true", "false"))
            elif isinstance(usual, int | float) and math.isfinite(usual):
                size, is_whole = max(abs(usual), 1), isinstance(usual, int)
                low, high = -2 * size * (usual < 0), size if usual < 1 else 2 * size
                found[name] = Setting(
                    label, "", "", 5 * low, 10 * size, is_whole, slider=(low, high)
                )
        return found

    def value_of(self, name: str) -> Any:
        return self.arguments.get(name, self.keywords[name])

    def read_control(self, name: str, value: Any) -> Any:
        """The value of an argument that comes from a page or a link."""
        if value == self.value_of(name):
            return self.value_of(name)
        if (control := self.controls.get(name)) is None:
            raise InputError(f"A link or an upload cannot change the model's argument {name}.")
        if control.choices:
            return control.read(name, str(value)) == "true"
        return control.read(name, value)

    @property
    def seed_keyword(self) -> str | None:
        return next((name for name in _SEEDS if name in self._defaults), None)

    @property
    def needs_seed(self) -> bool:
        return self._defaults.get(self.seed_keyword or "") is inspect.Parameter.empty

    def bound(self, seed: Any) -> Callable[[], Any]:
        seeded = {self.seed_keyword: seed} if self.seed_keyword and seed is not None else {}
        values = {**self.arguments, **seeded}
        if self.mesa_scenario:
            kind, usual = self.mesa_scenario
            given = {name: values.pop(name) for name in (*usual, "rng") if name in values}
            values["scenario"] = kind(**{**usual, **given})
        bound = functools.partial(self.function, **values)
        bound.__name__ = self.name  # type: ignore[attr-defined]
        return bound

    @property
    def hosts(self) -> bool:
        return self.host_seed is not None

    def with_host_s(self, behaviours: Any) -> list[Any]:
        """`behaviours`, and the traits that an Epidemic declares itself if they are missing."""
        given = list(flatten(behaviours))
        if not self.hosts:
            return given
        lacking = {*self.host_traits} - {one.name for one in given if isinstance(one, Trait)}
        traits = [t for t in self.first.behaviours if isinstance(t, Trait) and t.name in lacking]
        return [*given, *traits]

    def check(self, scenario: Any) -> None:
        """Refuse to vary what only a host decides."""
        if not self.hosts:
            return
        p, first = scenario.parameters, self.first
        differs = {
            "population": scenario.population != first.population,
            "contacts": not scenario.structure.equals(first.structure),
            "births and other deaths": p.birth_rate or p.death_rate,
        }
        for what in filter(differs.get, differs):
            own = f" Its own arguments are {', '.join(self.keywords)}." if self.keywords else ""
            raise InputError(f"The model from {self.name} decides its {what} itself.{own}")
