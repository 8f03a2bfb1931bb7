# The lesson's things to notice. This runs after its last cell, with its variables.
assert abs(towns.summary["died_out"] - 1 / 8) < 0.045
assert towns.runs.infections.between(100, 1900).mean() < 0.01
died = by_r0.runs.groupby("r0").died_out.mean()
assert died[0.5] > 0.95 and died[0.8] > 0.93 and died[4] > 0 and died[1.6] < 0.9
assert 6 < noise[500] / noise[50_000] < 16
