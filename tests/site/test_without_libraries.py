"""The worker's Python, here in CPython, with placeholders for all that a browser lacks."""

import functools
import json
import os
import pickle
import re
import shutil
import subprocess
import sys

import pytest

from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.cli.arguments import parse
from mesa_viralsir.cli.pages import contents_for
from mesa_viralsir.views.dashboard.live.session import Session

WORKER = """
import json, sys
from mesa_viralsir.site.worker import Worker
worker, replies = Worker("contents.pickle"), []
for type, arguments in json.load(sys.stdin):
    request = json.dumps({"type": type, "arguments": arguments, "known": []})
    while True:
        reply = json.loads(worker.answer(request)[0])
        is_behind = type == "days" and reply.get("worlds", [{}])[-1].get("last", 99) < 12
        if not (reply.get("waiting") or is_behind):
            break
    replies.append(reply)
assert not any(getattr(sys.modules.get(name), "__file__", "") for name in ("pandas", "scipy"))
print(json.dumps(replies))
"""
PLAY = [("days", {"until": 12}), ("curves", {}), ("series", {}), ("scenario", {})]
SCHOOL = """
from mesa_viralsir import *
from closing import CLOSED
ages = Trait.from_table("age", "data/n.csv", bands=[0, 2])
scenario = Scenario(
    "classroom", seed=1, days=14, infected=3, people="data/pupils.csv",
    contacts={"school": "data/school.csv", "desks": Households(by="class")},
    behaviours=[CLOSED, ages, Mixing("age", "data/ages.csv")],
)
"""


def in_worker(folder, command, requests):
    """The worker is given nothing but the site's contents, in a folder of its own."""
    (there := folder / "browser").mkdir()
    pickled = pickle.dumps(contents_for(parse(["site", *command])))
    assert str(folder).encode() not in pickled
    (there / "contents.pickle").write_bytes(pickled)
    done = subprocess.run(
        [sys.executable, "-c", WORKER],
        input=json.dumps(requests),
        cwd=there,
        env=os.environ | {"VIRALSIR_COMPILE": "never"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def on_server(scenario, requests):
    session = Session(scenario)
    for type, arguments in requests:
        ask = functools.partial(session.answer, {"type": type, "arguments": arguments})
        reply = ask()
        while type == "days" and session.model.day < 12:
            ask()
        yield reply


@pytest.mark.slow
def test_every_behaviour_network_and_request_does_without_them(scratch):
    added = [kind for kind in LIBRARY if kind not in ("daily-series", "severe-illness")]
    edits = [("add", kind) for kind in added]
    edits += [("contacts.kind", one) for one in ("households and town", "small-world", "random")]
    requests = []
    for name, value in edits:
        requests += [("open", {}), ("edit", {"name": name, "value": value}), *PLAY[:2]]
    requests += [("open", {}), ("edit", {"name": "add", "value": "latent"}), PLAY[0]]
    requests += [("edit", {"name": "behaviour.1.shape", "value": 3, "day": 12})]
    requests += [("band", {"day": 12}), ("twin", {"twin": "no measures"}), *PLAY]
    requests += [(type, {}) for type in ("reproduction", "rules", "replay", "starters")]
    requests += [("open", {"chapter": "chance"}), ("futures", {})]
    command = ["--population", "120", "--days", "14", "--seed", "1"]
    replies = in_worker(scratch, command, requests)
    assert [(q, a["error"]) for q, a in zip(requests, replies, strict=True) if "error" in a] == []
    assert [one["band"].get("futures") for one in replies if "band" in one] == [20]
    r0 = [one["curves"]["r0"] for one in replies if "curves" in one]
    assert r0[added.index("waning")] == pytest.approx(3, rel=1e-9)


def test_a_school_in_python_takes_its_tables_and_its_modules_along(scratch, root, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    shutil.copytree(root / "examples", "data")
    (scratch / "data/ages.csv").write_text("2,1\n1,2\n")
    (scratch / "data/n.csv").write_text("age,people\n0,10\n1,20\n2,15\n3+,15\n")
    closed = "Scale('infection', lambda v: 0.2, where={'class': '1A'}, start=3)"
    (scratch / "closing.py").write_text(f"from mesa_viralsir import Scale\nCLOSED = {closed}")
    (scratch / "school.py").write_text(SCHOOL)
    *_, series, files = in_worker(scratch, [str(scratch / "school.py")], PLAY)
    exec(SCHOOL, names := {})
    *_, own_series, own_files = on_server(names["scenario"], [PLAY[0], *PLAY[2:]])
    assert (
        series["files"] == own_series["files"]
        and files["files"].keys() == own_files["files"].keys()
    )
    assert all(
        files["files"][name] == own_files["files"][name]
        for name in ("people.csv", "contacts-1.csv")
    )


def test_a_scenario_reads_every_table_where_a_site_can_record_it(root):
    folders = ("model", "transitions", "behaviours", "files/scenarios", "scenarios")
    paths = [path for name in folders for path in (root / "mesa_viralsir" / name).rglob("*.py")]
    direct = r"reading(\.|.* import .*)read_(contacts|people|matrix|series|shares)"
    assert [p.name for p in paths if re.search(direct, p.read_text("utf-8"))] == ["from_files.py"]


def test_what_truly_needs_them_is_refused_with_the_reason(scratch):
    texts = [
        "import pandas\nbehaviours = []\npandas.DataFrame()",
        "from mesa_viralsir import *\nbehaviours = [Mixing('age', 'ages.csv')]",
    ]
    library, table = in_worker(
        scratch, ["--population", "50"], [("run", {"text": t}) for t in texts]
    )
    assert library["line"] == 3 and "pandas, which this page does not carry" in library["error"]
    assert table["line"] == 2 and "cannot read tables" in table["error"]
