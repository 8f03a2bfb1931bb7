# What the solutions say, run after their last cell. Bounds leave 4 standard errors or more.
from mesa_viralsir import analyse, run

assert difference.difference["infections"] < -200 and difference.high["infections"] < 0
daily = grid.runs[grid.runs["screening.every"] == 1]
by_limit = daily.groupby("screening.limit_of_detection").infections.mean()
assert by_limit[0.3] < 200 and by_limit[0.5] > 700
by_delay = delays.runs.groupby("screening.delay").infections.mean()
assert by_delay[2] > 2 * by_delay[0]
assert by_load.summary["infections"] < 0.75 * missed.summary["infections"]

assert abs(analyse(school, behaviours=[proportional])["r0"] - 4) < 0.01
ward = run(school, infected=1000, contact_rate=0).model.events()
assert abs((ward.groupby("person").load.max() < 0.5).mean() - share) < 4 * (0.24 / 1000) ** 0.5

assert not check("4.2", 9) and not check("4.3", 0.6)
assert "Add one behaviour" in check("4.4", missed, missed).remark
assert "Keep the blunt test" in check("4.4", with_rapid, missed).remark
