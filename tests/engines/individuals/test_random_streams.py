import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mesa_viralsir.engines.individuals.loop.random_streams import MASK, exponential_in_bulk, uniform


@given(st.integers(0, MASK))
@example(0)
@example(MASK)
@example(int(MASK * math.sqrt(0.5)))
def test_the_logarithm_in_plain_arithmetic_is_the_library_s(word):
    chance = uniform(word)
    assert exponential_in_bulk(chance) == pytest.approx(-math.log(chance), rel=1e-15, abs=0)
