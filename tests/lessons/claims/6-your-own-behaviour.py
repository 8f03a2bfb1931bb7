# What the solutions say, run after their last cell. Bounds leave 4 standard errors or more.
assert 1 < found["r_control"] < found["r0"]
assert agreement.verdict == "agrees" and friend.verdict == "disagrees"
infections = friend.table.query("quantity == 'infections'")
assert len(infections) and (infections.simulated < infections.limit).all()

assert not check("6.1", 0.3, resting) and not check("6.4", 0.5)
assert check("6.2", Jump("forgetting", "recovered", "S", frequency=0.0167, load=0))
for slip, hint in [
    (Jump("waning", "S", "R", frequency=1 / 60, load=0), "source"),
    (Jump("waning", "R", "I1", frequency=1 / 60, load=0), "target"),
    (Jump("waning", "R", "S", frequency=60, load=0), "times a day"),
    (Jump("waning", "R", "S", wait=60, load=0), "frequency"),
    (Jump("waning", "R", "S", frequency=1 / 60), "load"),
    (Jump("waning", "Recovred", "S", frequency=1 / 60), "Recovred"),
]:
    assert hint in check("6.2", slip).remark, hint
