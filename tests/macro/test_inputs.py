import pytest

from macro import InputError, Parameters
from mesa_viralsir.inputs.settings import Setting


@pytest.mark.parametrize(
    "text", ["1e6", "1_000_000", "1 000 000", "1,000,000", "1.000.000", " 1E6 "]
)
def test_a_million_as_people_type_it(text):
    assert Setting("", whole=True).read("population", text) == 1_000_000


def test_a_decimal_comma():
    assert Setting("").read("rate", "0,25") == 0.25


@pytest.mark.parametrize("text", ["10,000", "10.000"])
def test_one_separator_is_ambiguous(text):
    with pytest.raises(InputError, match=r"ambiguous\. Write 10000 or 10"):
        Setting("", whole=True).read("population", text)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"transmission_probability": 1.5}, "between 0 and 1, not 1.5"),
        ({"contact_rate": float("nan")}, "contact_rate must be a number"),
        ({"contact_rate": "inf"}, "between"),
        ({"contact_rate": True}, "must be a number"),
        ({"contact_rat": 1}, "Did you mean 'contact_rate'"),
        ({"isolation": "constnat"}, "Did you mean 'constant'"),
        ({"r0": 20}, "cannot be reached"),
        ({"r0": 2, "transmission_probability": 0.1}, "not both"),
    ],
)
def test_mistakes_are_named(values, message):
    with pytest.raises(InputError, match=message):
        Parameters.preset(**values)
