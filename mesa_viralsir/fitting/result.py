"""The result of a fit, and its saved form."""

from __future__ import annotations

import datetime as dt
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mesa_viralsir import doors
from mesa_viralsir.files.saving import FILTER_FILES, json_text, writing
from mesa_viralsir.files.scenarios.toml_format import RELEASE
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.reading import csv_text, read_text
from mesa_viralsir.results.plottable import Plottable
from mesa_viralsir.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Format 2 added the outbreak and its forecast, and 3 the method and the numbers tested.
FORMAT = 3
FILES = ("fit.json", "estimates.csv", "fitted.csv", *FILTER_FILES)
MAX_BYTES = 200_000_000
# Of each kind of fit's `table`, and of the further tables that it keeps.
_COLUMNS = {
    "counts": ["series", "of", "day", "tested", "observed", "expected", "low", "high"],
    "outbreak": ["of", "day", "low", "middle", "high"],
    "forecast": ["series", "of", "day", "tested", "low", "middle", "high"],
    "loads": ["person", "day", "since_lowest", "observed"],
    "tests": ["day", "low", "middle", "high"],
    "course": ["day", "low", "middle", "high"],
    "growth": ["observed"],
    "curves": ["ct", "fitted", "growing", "fading"],
}
_FURTHER = {"counts": ("outbreak", "forecast"), "loads": ("tests", "course"), "growth": ("curves",)}
_METHODS = {
    "kalman": "It allows for the outbreak's own chance, by a Kalman filter.",
    "particles": "It allows for the outbreak's own chance, by a particle filter.",
    "equations": "It is of the equations alone, and leaves out the outbreak's own chance.",
}


class Fit(Plottable):
    """A finished fit, as `fit`, `fit_loads`, `fit_growth` and `Fit.load` return it.

    Attributes:
        estimates: A row for each free name, with its `estimate`, and the `low` and `high` ends of
            its 95% interval.
        log_likelihood: At the estimates.
        scenario: With the estimates in it, for any engine.
        table: The observations that were used. Counts have beside them what was `expected`, the
            `low` and `high` edges of the 95% predictive band, and their `date` if day 0 has one.
        notes: The diagnostics: each reason to doubt the result. They are `Note` warnings too.

    >>> from mesa_viralsir import fit
    >>> ill = pd.DataFrame({"day": [5, 10, 15], "ill": [280, 800, 2150]})
    >>> city = Scenario("uncontrolled", population=100_000, infected=100)
    >>> result = fit(city, ill, observe={"ill": "infectious"}, free="r0", noise=3)
    >>> list(result.estimates), result.notes
    (['estimate', 'low', 'high'], [])
    """

    def __init__(
        self,
        estimates: pd.DataFrame,
        log_likelihood: float,
        scenario: Scenario,
        table: pd.DataFrame,
        notes: list[str],
        remarks: list[str],
        about: dict[str, Any],
    ) -> None:
        self.estimates, self.log_likelihood, self.scenario = estimates, log_likelihood, scenario
        self.notes, self._remarks, self._about = notes, remarks, about
        self.table = self._with_dates(_typed(table, about["of"]))

    @property
    def aic(self) -> float:
        """Akaike's criterion. Of two fits to the same observations, the lower is the better."""
        return 2 * len(self.estimates) - 2 * self.log_likelihood

    @property
    def method(self) -> str:
        """How it was fitted: by "kalman" or "particles", the two filters that allow for chance; by
        the "equations" alone; or, for Ct values, by a "hidden-markov" model or from one "survey".
        """
        if self._about["of"] != "counts":
            return "hidden-markov" if self._about["of"] == "loads" else "survey"
        return self._about.get("method", "particles" if "error" in self._about else "equations")

    @property
    def log_likelihood_error(self) -> float:
        """The Monte Carlo standard error of `log_likelihood`. Only particles have one."""
        return self._about.get("error", 0.0)

    @property
    def outbreak(self) -> pd.DataFrame:
        """What probably happened, seen or not, and what may follow.

        For each `day`, it has the `middle` and the 95% band, `low` to `high`, `of` the number
        infectious, the new infections, and the infections so far.
        """
        return self._of_chance("outbreak")

    @property
    def forecast(self) -> pd.DataFrame:
        """Each `series`' counts after its last, with columns as `outbreak`."""
        return self._of_chance("forecast")

    def _of_chance(self, name: str) -> pd.DataFrame:
        if name not in self._about:
            raise InputError(f"Only a fit to counts that allows for chance gives the {name}.")
        return self._with_dates(_typed(self._about[name], name))

    def _with_dates(self, table: pd.DataFrame) -> pd.DataFrame:
        if not (start := self._about.get("start")):
            return table
        return table.assign(date=np.datetime64(start, "D") + table.day.to_numpy())

    @property
    def ct_scale(self) -> tuple[float, float]:
        """From `fit_loads`, for a screening test: `ct_zero` and `ct_span`, in cycles."""
        if self._about["of"] != "loads":
            raise InputError("Only fit_loads gives a Ct scale.")
        return self._about["values"]["ct_zero"], self._about["values"]["ct_span"]

    def plot(self) -> Figure:
        """The counts with their predictive band, or people's tests against the fitted course.

        Unless `chance=False`, it also shows the `outbreak` and the `forecast`.
        """
        return doors.plot_fit(self, self._about)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write fit.json, scenario.toml, estimates.csv, fitted.csv and plot.png.

        A fit that allows for chance also writes outbreak.csv and forecast.csv.

        Args:
            folder: It is made if need be. The files appear all together or not at all.
            overwrite: Replace earlier results in it.
        """
        data = {
            "format": FORMAT,
            "release": RELEASE,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "estimates": self.estimates.to_dict("index"),
            "notes": self.notes,
            "remarks": self._remarks,
            "about": self._about,
            "table": self.table.drop(columns="date", errors="ignore").to_dict("list"),
        }
        with writing(Path(folder), self.scenario, overwrite) as new:
            (new / "fit.json").write_text(json_text(data), encoding="utf-8")
            csv_text(self.estimates.reset_index(), new / "estimates.csv")
            csv_text(self.table, new / "fitted.csv")
            for name in self._about.keys() & _FURTHER["counts"]:
                csv_text(self._of_chance(name), new / f"{name}.csv")
            self.plot().savefig(new / "plot.png")

    @classmethod
    def load(cls, folder: str | Path, code: Scenario | None = None) -> Fit:
        """Open a saved fit. Its files are data, so no code is run.

        Args:
            folder: As given to `save`.
            code: Supplies any parts of the scenario that were written in Python.
        """
        path = Path(folder) if Path(folder).name == "fit.json" else Path(folder) / "fit.json"
        text, _ = read_text(path, MAX_BYTES)
        try:
            parts = _parts(json.loads(text))
        except InputError as error:
            raise error.within(path) from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{path} is damaged, or is no saved fit: {error!r:.100}.") from None
        return cls(scenario=Scenario.load(path.parent / "scenario.toml", code), **parts)

    def __repr__(self) -> str:
        table = self.estimates.dropna(axis=1, how="all").rename_axis(None)
        table = table.rename(columns={"low": "95% from", "high": "to"})
        what = "counts" if self._about["of"] == "counts" else "tests"
        error = f" ± {self.log_likelihood_error:.3f}" if self.log_likelihood_error else ""
        lines = [
            f"Fit to {len(self.table):,} {what}: log-likelihood {self.log_likelihood:,.3f}{error},"
            f" AIC {self.aic:,.2f}",
            table.to_string(float_format=lambda v: f"{v:,.0f}" if v >= 1e3 else f"{v:.4g}"),
        ]
        remarks = [*self._remarks, *(f"Note: {text}" for text in self.notes)]
        if "method" in self._about:
            return "\n".join([*lines, _METHODS[self.method], *remarks])
        return "\n".join([*lines, *remarks, *self._on_old_r0()])

    def _on_old_r0(self) -> Iterator[str]:
        """Before format 3, r0 was the paper's. The saved scenario still says what was fitted."""
        for name, old in self.estimates.estimate.filter(["r0", "overall_r0"]).items():
            if (new := getattr(self.scenario, name)) and not math.isclose(old, new, rel_tol=1e-3):
                yield f"An earlier release made this fit. By today's meaning, {name} is {new:.4g}."


def _typed(data: Any, kind: str) -> pd.DataFrame:
    """Tests can be at any time of day, and counts only on whole days."""
    columns = [name for name in _COLUMNS[kind] if name != "tested" or name in data]
    dtypes = {name: str if name in ("series", "of", "person") else float for name in columns}
    return pd.DataFrame(data)[columns].astype(
        dtypes | ({"day": "int64"} if "of" in columns else {})
    )


def _parts(data: dict[str, Any]) -> dict[str, Any]:
    if (version := Setting("", minimum=1, whole=True).read("format", data["format"])) > FORMAT:
        raise InputError(
            f"This fit has format {version}, and this release reads up to format {FORMAT}. Upgrade"
            " mesa-viralsir to open it."
        )
    about = dict(data["about"])
    if (kind := about["of"]) != "counts" or "error" in about:
        about |= {name: _typed(about[name], name).to_dict("list") for name in _FURTHER[kind]}
        number = {"counts": "error", "loads": "negative", "growth": "shown"}[kind]
        about[number] = float(about[number])
    if kind == "loads":
        about["values"] = {name: float(about["values"][name]) for name in ("ct_zero", "ct_span")}
    if kind == "counts":
        about["start"] = about["start"] and dt.date.fromisoformat(about["start"]).isoformat()
    if "method" in about:
        about["method"] = choose("method", about["method"], _METHODS)
    estimates = pd.DataFrame.from_dict(data["estimates"], orient="index", dtype=float)
    return {
        "estimates": estimates[["estimate", "low", "high"]].rename_axis("name"),
        "log_likelihood": float(data["log_likelihood"]),
        "table": _typed(data["table"], kind),
        "notes": [str(text) for text in data["notes"]],
        "remarks": [str(text) for text in data["remarks"]],
        "about": about,
    }
