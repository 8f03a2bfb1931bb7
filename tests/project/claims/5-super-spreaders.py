# The lesson's things to notice. This runs after its last cell, with its variables.
assert even_tree.case_reproduction().r.iloc[0] > 2 and even_tree.case_reproduction().r[50] < 1
assert table.steep.iloc[2] > 0.8 and 0.55 < table.even.iloc[2] < 0.68
assert table.steep.iloc[1] > 0.5 and 0.45 < table.steep.iloc[3] < 0.55
days = outcomes.loc["peak_day"]
assert days["scale-free"] < days["random"] < days["small-world"]
assert outcomes.loc["peak"].astype(float).idxmin() == "small-world"
big = cases.neighbours > 20
assert cases.time[big].mean() < cases.time[~big].mean() and cases.offspring[big].mean() > 4
