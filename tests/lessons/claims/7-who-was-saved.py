# What the solutions say, run after their last cell. Bounds leave 4 standard errors or more.
cases = pair.first.summary["infections"]
assert 1300 < cases < 1750 and pair.harmed == [] and 0 < len(pair.spared) < cases / 5
assert delayed > 200 and delayed > len(pair.spared)
assert len(worried.spared) > 24 and len(worried.harmed) > 24
saved = worried.first.summary["infections"] - worried.second.summary["infections"]
assert saved == len(worried.spared) - len(worried.harmed)
assert experiment.harmed == [] and experiment.spared

# The first harm comes from someone who, so long after their infection, had been isolated before.
before, after = worried.person(source)
ill_for = worried.people["second"][earliest] - worried.people["second"][source]
then = [
    entry for entry in before.history if entry.time <= worried.people["first"][source] + ill_for
]
assert then[-1].compartment in ("H1", "H2")

assert not check("7.2", len(pair.spared), pair)
assert "one who was harmed" in check("7.3", earliest, worried).remark
assert "still follows" in check("7.5", worried, masks).remark
assert "still see the load" in check("7.5", pair, masks).remark
