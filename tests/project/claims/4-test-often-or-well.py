# The lesson's things to notice. This runs after its last cell, with its variables.
assert difference.high["infections"] < -250
daily = grid.runs[grid.runs["screening.every"] == 1]
by_limit = daily.groupby("screening.limit_of_detection").infections.mean()
assert by_limit[0.3] < 150 and by_limit[0.5] > 700
by_delay = delays.runs.groupby("screening.delay").infections.mean()
assert by_delay[2] > 2 * by_delay[0]
