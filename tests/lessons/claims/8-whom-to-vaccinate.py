# What the solutions say, run after their last cell. The equations have no chance in them.
from mesa_viralsir import analyse

assert analyse(city)["r_control"] < 6 / 2
rates = unprotected.attack_rates("age").attack_rate
assert rates["young"] > rates["old"] and share_of_deaths > 0.8
assert table.infections.idxmin() == "young first" and table.disease_deaths.idxmin() == "old first"
young, old = (run(city_with(plan), r0=r0).summary for plan in (young_first, old_first))
assert 0.4 < young["disease_deaths"] / old["disease_deaths"] < 0.6

assert not check("8.1", 10 / 15) and not check("8.2", 0.25, unprotected)
assert not check("8.3", young_first, lottery)
assert "fair" in check("8.3", Vaccination(priority={"age": ["old"]}), lottery).remark
assert "Deaths are then" in check("8.5", 6, city, lottery).remark
assert "hardly an outbreak" in check("8.5", 1, city, lottery).remark
