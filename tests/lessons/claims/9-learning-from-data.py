# What the solutions say, run after their last cell. Bounds leave 4 standard errors or more.
a, b, late = (one.estimates.loc["r0"] for one in (fit_a, fit_b, final))
for found, near in ((a, 3), (b, 1.7)):
    assert abs(found.estimate - near) < 0.05 + (found.high - found.low)
assert b.high < a.low and abs(fit_a.aic - fit_b.aic) < 10
assert sizes["team A"]["low"] > sizes["team B"]["high"]
assert late.high - late.low < (a.high - a.low) / 2 and abs(late.estimate - 3) < 0.15
assert abs(final.estimates.estimate["reporting"] - 0.3) < 0.03
assert infected > 2 * reports.cases.sum()

other = estimate(team_b, reports)
assert other.aic > final.aic + 10
assert "from start to end" in check("9.3", other, reports).remark
assert "21 days" in check("9.3", fit_a, reports).remark
assert not check("9.4", reports.cases.sum(), reports) and not check("9.1", 1, early)
