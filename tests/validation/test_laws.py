"""The laws of docs/language.md, each over generated scenarios."""

import pytest

from validation.generated.laws import LAWS


@pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
@pytest.mark.parametrize("law", LAWS)
def test_the_law_holds(law):
    for seed in range(100, 115):
        law(seed)
