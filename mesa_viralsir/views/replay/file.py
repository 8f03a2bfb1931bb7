"""One HTML file that replays a run, or twins, with no server and no Python."""

from __future__ import annotations

import gzip
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.starting import next_day
from mesa_viralsir.files.saving import check_file, write_file
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note, noting
from mesa_viralsir.plugin.model import start
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.replay.feed import Feed, is_in_space
from mesa_viralsir.views.replay.interventions import interventions_of
from mesa_viralsir.views.replay.wire import Message, as_base64, without_arrays

MOST_PEOPLE, MOST_RECORDS = 20_000, 2_000_000
_BUILT = Path(__file__).parent / "built"
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; \
img-src data: blob:; base-uri 'none'; form-action 'none'; script-src 'sha256-{digest}'{allowed}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
{body}
<script type="module">{script}</script>
</html>
"""
_BODY = """<noscript>This replay needs JavaScript.</noscript>
<script type="application/octet-stream" id="run">{}</script>"""


def check_replay(scenario: Scenario, path: Path, overwrite: bool) -> None:
    """Refuse, before the work is done, a replay that could not be written."""
    if scenario.engine != "agents" or (scenario.replicates or 1) > 1:
        raise InputError("A replay shows the people of one run: use the agents engine, once.")
    if scenario.population > MOST_PEOPLE:
        raise InputError(
            f"A replay holds at most {MOST_PEOPLE:,} people, not {scenario.population:,}."
        )
    check_file(path, overwrite)


def write_replay(path: Path, model: EpidemicBase, days: int, reproduction: pd.Series) -> None:
    """The first `days` of `model`."""
    if (records := len(model.simulation.history)) > MOST_RECORDS:
        raise InputError(f"A replay holds at most {MOST_RECORDS:,} jumps, not {records:,}.")
    if not model.simulation.people.tracked.all():
        note("The replay has the loads of the untracked only where they changed compartment.")
    values = {"values": reproduction.to_numpy(float), "source": reproduction.attrs["from"]}
    text = replay_text([recording(_feed_of(model, days), values)], days)
    write_file(path, text.encode(), overwrite=True)


def _feed_of(model: EpidemicBase, days: int) -> Feed:
    """A finished model knows only where people stand now, so one in a space is run again."""
    if not is_in_space(model):
        return Feed(model)
    if reason := model.spec.unrepeatable:
        note(f"The replay shows people where they stand at the end, since {reason}.")
        return Feed(model)
    with noting():
        feed = Feed(start(model.spec))
        while feed.model.day < days:
            next_day(feed.model)
            feed.observe()
    return feed


def recording(feed: Feed, reproduction: Message) -> Message:
    """All that the file holds of one world."""
    run = {"run": feed.after(-1), "interventions": interventions_of(feed.model.spec)}
    return run | feed.everyone() | {"reproduction": reproduction}


def replay_text(recordings: Sequence[Message], days: int) -> str:
    """The file. The run is packed as base64, so no name in it can ever be read as markup."""
    buffers: list[bytes] = []
    data = without_arrays({"worlds": recordings, "days": days}, buffers)
    packed = json.dumps({"data": data, "buffers": [*map(as_base64, buffers)]}, allow_nan=False)
    body = _BODY.format(as_base64(gzip.compress(packed.encode(), 6, mtime=0)))
    return html_page("An outbreak, replayed", _BUILT / "replay", body)


def html_page(title: str, built: Path, body: str, allowed: str = "") -> str:
    """With the script and style named `built`. Its policy bars a network and all not `allowed`."""
    script, style = (built.with_suffix(end).read_text("utf-8") for end in (".js", ".css"))
    digest = as_base64(hashlib.sha256(script.encode()).digest())
    return _PAGE.format(
        title=title, digest=digest, allowed=allowed, style=style, body=body, script=script
    )
