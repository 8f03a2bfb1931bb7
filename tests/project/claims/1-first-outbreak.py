# The lesson's things to notice. This runs after its last cell, with its variables.
assert 14 < recoveries.time.mean() < 16 and recoveries.time.min() < 5 < 30 < recoveries.time.max()
assert 0.25 < recoveries.load.mean() < 0.35
assert 450 < outbreak.summary["peak"] < 620 and outbreak.summary["infections"] + 10 > 950
