# What the solutions say, run after their last cell. Bounds leave 4 standard errors or more.
assert difference.high["peak"] < 0 and difference.high["peak_day"] < 0
assert abs(difference.difference["infections"]) < 0.05 * difference["first"]["infections"]
assert curves["S1"][200] > curves["S2"][200]
assert mean_load > found.mean() + 0.1
assert people.iloc[0] > people.sum() / 2
assert 0.8 < peaks.S1.closure / peaks.S1.kinetic < 0.84
assert abs(peaks.S2.closure / peaks.S2.kinetic - 1) < 1e-4

assert not check("3.2", found.mean(), by_load)
assert "within 5%" in check("3.4", 1, city).remark
