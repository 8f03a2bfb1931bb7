"""Each form of a series means the same epidemic, and a doubtful one names its row."""

import pandas as pd
import pytest

from mesa_viralsir import InputError


def dated(data):
    dates = pd.Timestamp("2024-02-20") + pd.to_timedelta(data.day, "D")
    return data.drop(columns="day").assign(date=dates.dt.strftime("%d/%m/%Y"))


def weekly(data):
    rows = data[data.day % 7 == 0]
    return rows.assign(new=rows.isolations - rows.isolations.shift(fill_value=0))


def by_week(data):
    return weekly(data).assign(week=[1, 2, 3]).drop(columns="day")


def with_gaps(data):
    data = data.sample(frac=0.7, random_state=1)
    return data.mask((data.day % 5 == 0).to_numpy()[:, None] & (data.columns != "day"))


@pytest.mark.parametrize(
    ("form", "observe", "more"),
    [
        (dated, {"ill": "infectious"}, {"start": "2024-02-20"}),
        (dated, {"new": "new isolations"}, {}),
        (with_gaps, {"new": "new isolations"}, {"missing": "unknown"}),
        (with_gaps, {"isolations": "isolations"}, {}),
        (weekly, {"new": "new isolations"}, {}),
        (lambda data: dated(weekly(data)), {"new": "weekly new isolations"}, {"weeks": "ending"}),
        (
            lambda data: data[data.day % 7 == 0],
            {"new": "daily new isolations"},
            {"missing": "unknown"},
        ),
        (by_week, {"new": "new isolations"}, {"day": "week"}),
    ],
)
def test_forms(town, exact, quick, form, observe, more):
    town = town.replace(population=500_000, infected=2000)
    result = quick(town.replace(r0=3), form(exact(town)), observe, **more)
    assert result.estimates.estimate["r0"] == pytest.approx(7, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "what", "words"),
    [
        ("date,n\n01/02/2024,1\n02/02/2024,2", "infectious", "on line 2 could be"),
        ("day,n\n1,4\n2,-3\n3,5", "new isolations", "line 3 is -3, but a count cannot be negative"),
        ("day,n\n3,5\n1,4\n2,9", "isolations", "falls from 9 on line 4 to 5 on line 2"),
        ("day,n\n1,4\n2,4.5", "infectious", "line 3 is 4.5, but counts are whole"),
        ("day,n\n1,4\n2,5\n1,6", "infectious", "line 2 and line 4 give 'n' for the same day"),
        ("day,n\n1,4\n2.5,5", "infectious", "line 3 is '2.5', not a whole day"),
        ("day,n\n1,4\n2,9000", "infectious", "line 3 is 9,000, which is more than"),
        ("day,n\n1,4\n99999,5", "infectious", "line 3 is day 99,999"),
        ("day,n\n3,4\n6,5\n9,7", "new isolations", "neither a day nor a week apart"),
        ("day,n\n7,4\n8,5", "weekly new isolations", "line 2 and line 3 are less than a week"),
        ("day,n\n1,4\n2,5", "new infectious", "is a level"),
        ("day,n\n1,4\n2,5", "load_I1", "not a count of people"),
        ("day,n\n1,4\n2,5", "infectous", "Did you mean 'infectious'"),
        ("day,n\n1,4\n2,5", "I1 where age=old", "age"),
        ("day,n\n1,4", "infectious", "too few"),
    ],
)
def test_refusals(town, quick, scratch, text, what, words):
    (scratch / "n.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        quick(town, "n.csv", {"n": what})
