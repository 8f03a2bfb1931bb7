# The lesson's things to notice. This runs after its last cell, with its variables.
assert difference.high["peak"] < 0 and difference.high["peak_day"] < 0
assert abs(difference.difference["infections"]) < 0.05 * difference["first"]["infections"]
assert found.S1.mean() > found.S2.mean() + 0.1
assert people.iloc[0] > people.sum() / 2
assert 0.8 < peaks["viral-load"].closure / peaks["viral-load"].kinetic < 0.84
assert abs(peaks.constant.closure / peaks.constant.kinetic - 1) < 1e-4
