# What the solutions say, run after their last cell. Bounds leave 4 standard errors or more.
assert difference.difference["infections"] < -200 and difference.high["infections"] < 0
third_day = grid.runs[grid.runs["screening.every"] == 3]
by_delay = third_day.groupby("screening.delay").infections.mean()
assert by_delay[2] > 2 * by_delay[0]
assert missed.summary["infections"] < 0.5 * at_any_load.summary["infections"]

ward = run(school, infected=1000, contact_rate=0).cases
assert abs((12 * ward.peak_load < 8).mean() - share) < 4 * (0.25 / 1000) ** 0.5

assert not check("4.2", 9) and not check("4.3", 0.6)
assert "in place of course" in check("4.4", missed, missed).remark
assert "Keep the blunt test" in check("4.4", with_rapid, missed).remark
assert "Give r0" in check("4.4", ensemble(school, behaviours=flat, replicates=2), missed).remark
