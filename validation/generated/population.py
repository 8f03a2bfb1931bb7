"""Random parameters, traits, contacts and seeds. Rates are high, so that a few days show them."""

from __future__ import annotations

from typing import Any

from validation.generated.choices import Choices
from validation.generated.drafts import Code, call


def parameters(c: Choices) -> None:
    preset = c.one("uncontrolled", "constant", "constant", "viral-load")
    births = 0 if c.closed else c.one(0, 0, 0.03)
    c.crowd = 1 + 365 * births
    c.settings |= {
        "preset": preset,
        "days": c.one(4, 5),
        "contact_rate": round(c.one(1.5, 2.5) * c.crowd, 2),
        "transmission_probability": c.one(0.3, 0.5),
        "initial_load": 0.25,
        "load_update_rate": c.one(0.8, 1.4),
        "load_decay": 0.5,
        "testing_rate": round(4 * c.crowd, 2) if preset == "viral-load" else 0.5,
        "detection_probability": 0.7,
        "disease_death_rate": c.one(0.1, 0.3),
        "death_rate": c.one(0, 0.04),
        "birth_rate": births,
    }
    changes = [
        {"contact_rate": round(c.one(0.5, 4) * c.crowd, 2)},
        {"transmission_probability": 0.15, "initial_load": 0.75},
        {"isolation": "constant", "testing_rate": 1.2},
        {"isolation": "none"},
    ]
    if c.maybe(0.3):
        days = c.rng.sample([0, 1, 1.5, 2, 2.75], c.one(1, 2))
        c.settings["changes"] = [{"day": day, **c.one(*changes)} for day in days]
    for name in ("rise", "fall", "isolation", "disease death"):
        c.rules[name] = call("Jump", name, frequency=1, density=name == "isolation" or None)
    c.rules["infection"] = call("Contact", "infection", frequency=1)
    if c.maybe(0.9) and c.once("coarse loads"):  # five loads keep the tables small
        c.add("Replace", "rise", load=Code("lambda v: min(1, v + 0.25)"))
        c.add("Replace", "fall", load=Code("lambda v: max(0, v - 0.25)"))
        c.add("Remove", "clearance")


def without_void_changes(c: Choices) -> None:
    """A change is refused if edits have given its rule a number of its own for good."""
    edits = (one for one in c.behaviours if one.kind in ("Replace", "Remove"))
    fixed = {one.name for one in edits if "end" not in one.fields}
    if "changes" in c.settings:
        c.settings["changes"] = [
            change
            for change in c.settings["changes"]
            if ("isolation" if "isolation" in change else "infection") not in fixed
        ]


def table(c: Choices) -> None:
    """Its two columns go together, and text would sort its bands wrongly."""
    columns: dict[str, Any] = {"band": ["10-14", "5-9", "0-4", "5-9", "5-9", "10-14", "5-9", "0-4"]}
    c.traits["band"] = ["0-4", "5-9", "10-14"]
    if c.maybe(0.5):
        columns["school"] = ["hill", "hill", "dale", "dale", "hill", "hill", "dale", "dale"]
        c.traits["school"] = ["dale", "hill"]
    written = ", ".join(f"{name!r}: {values} * (N // 8)" for name, values in columns.items())
    if not c.tabular and "school" not in columns and c.maybe(0.5) and c.once("homes"):
        written += ", 'home': [f'h{i // 6}' for i in range(N)]"
    c.settings["people"] = Code(f"pd.DataFrame({{'id': range(1, N + 1), {written}}})")


def traits(c: Choices) -> None:
    """Every share is a whole number of people, so that dealing has no ties to break."""

    def trait(name: str, shares: Any, changeable: bool = True, **fields: Any) -> bool:
        if not c.has_room(len(shares)):
            return False
        columns = c.sometimes(0.2, ["infections"], ["isolations", "S"])
        c.add("Trait", name, shares, columns=columns, **fields)
        c.traits[name] = list(shares)
        c.changeable += [name] * changeable
        return True

    if c.maybe(0.6) and trait("age", c.one(["young", "old"], {"young": 0.75, "old": 0.25})):
        nested = c.maybe(0.3)
        shares = {"idle": 0.5, "busy": 0.5}
        if nested and trait("job", shares, where={"age": "young"}) and c.maybe(0.5):
            c.add("Trait", "job", {"idle": 0, "busy": 1}, where={"age": "old"})
    if c.maybe(0.25):
        trait("risk", {"low": 0.5, "mid": 0.25, "high": 0.25})
    if c.maybe(0.1):
        trait("street", ["north", "south"], by_household=True, match_case=c.sometimes(0.2, True))
    if c.maybe(0.15):
        trait("mask", {"off": 1, "on": 0})
    if c.maybe(0.2):
        trait("strain", c.one({"a": 1, "b": 0}, ["a", "b"]), inherited=True)


def contacts(c: Choices) -> None:
    ties = [
        call("RandomNetwork", c.one("random", "small-world", "scale-free"), mean_degree=4),
        call("Households", {1: 0.2, 3: 0.4, 5: 0.4}),
        Code(
            "nx.Graph([(i + 1, (i + step) % N + 1, {'weight': 1 + 4 * (i % 3 == 0)})"
            " for i in range(N) for step in (1, 5)])"
        ),
        Code("lambda person: person.model.people()[int(str(person.id)[-1]) % 2 :: 3]"),
    ]
    ties += [call("Households", by="home")] * 3 * ("homes" in c.used)
    chosen: list[Any] = [None if c.tabular else c.one(*ties)]
    if c.maybe(0.5) or c.tabular:
        c.layers = ["house", "work", "street"][: c.one(2, 3)]
        chosen += [None if c.tabular else c.one(None, *ties) for _ in c.layers[1:]]
        layers = [
            call("Layer", chosen[0], share=c.one(0.25, 0.6), times=c.sometimes(0.2, 1.5)),
            *chosen[1:],
        ]
        c.settings["contacts"] = dict(zip(c.layers, layers, strict=True))
    else:
        c.settings["contacts"] = chosen[0]
    c.closed = any(one is not None and one is not ties[3] for one in chosen)


def seeds(c: Choices) -> None:
    """Those with a `where` are few enough that they can always be drawn."""
    chosen = []
    for _ in range(c.one(0, 1, 2)):
        compartment = c.one("R", "R", *c.cases, *c.others[1:])
        load = c.sometimes(0.4, 0.5, 1)
        chosen.append(call("Seeds", Code("N // 8"), compartment, load=load))
    wheres: list[Any] = [
        {"age": "young"},
        {"risk": "low"},
        {"band": "5-9"},
        {"band": ["5-9", "0-4"]},
    ]
    for where in wheres:
        if where.keys() <= c.traits.keys() and c.maybe(0.4) and len(chosen) < 3:
            chosen.append(call("Seeds", Code("N // 8"), c.one("R", "I2"), where=where))
    if "strain" in c.traits and c.maybe(0.6):
        chosen.append(call("Seeds", Code("N // 8"), where={"strain": "b"}))
    if not (c.tabular and (c.traits or c.hidden_strata > 1)) and c.maybe(0.3):
        chosen.append(call("Seeds", ids=[c.one(2, 3, 7)], compartment="I2"))
    c.rng.shuffle(chosen)
    c.settings |= {"infected": Code(c.one("N // 8", "N // 4")), "seeds": chosen}
