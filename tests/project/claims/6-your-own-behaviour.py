# The lesson's things to notice. This runs after its last cell, with its variables.
assert 1 < found["r_control"] < found["r0"]
assert check.verdict == "agrees"
assert mistake.verdict == "disagrees"
