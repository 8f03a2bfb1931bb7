# What the notebook says, run after its last cell.
assert abs(0.1 / M / (p.testing_rate * p.detection_probability) - 1) < 1e-4
assert (round(contours.min(), 2), round(contours.max(), 2)) == (1.87, 10.39)
for name in ("S1", "S2"):
    assert np.allclose(table[name, "closure"], table[name, "the paper"], rtol=0.004)
assert 0.6 < table["S1", "kinetic"].peak / table["S2", "kinetic"].peak < 0.7
peaks = {engine: (series.I1 + series.I2).max() for engine, series in s1.items()}
assert abs(peaks["agents"] - peaks["kinetic"]) < abs(peaks["agents"] - peaks["closure"]) / 2
assert len({*five}) == 5 and all(model.person(id).tracked for id in five)
assert abs(analyse(by_load)["overall_r0"] / formula - 1) < 1e-4
