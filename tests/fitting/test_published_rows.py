"""Which rows of an agency's file are counted: regions, gaps, corrections and line lists."""

import datetime as dt
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mesa_viralsir import Fit, InputError, run
from mesa_viralsir.cli import main
from tests.fitting.published import MONDAYS, NEW, WEEKS, Read, lines

pytestmark = pytest.mark.usefixtures("scratch")

REGIONS = (
    "date,code,region,age,n,rate / 2024-03-01,01,North,old,1,0.1 / 2024-03-01,02,South,old,10,0.2"
    " / 2024-03-01,02,South,young,100,0.3 / 2024-03-02,01,North,old,2,0.4"
    " / 2024-03-02,02,South,old,20,0.5 / 2024-03-02,02,South,young,200,0.6"
)
JHU = (
    "Province/State,Country/Region,Lat,Long,1/22/20,1/23/20,1/24/20 / ,France,46.2,2.2,1,3,6"
    " / Reunion,France,-21.1,55.5,0,10,20 / ,Italy,41.9,12.6,100,200,400"
)
TOTAL = {"observe": "isolations", "start": "2020-01-21"}


@pytest.mark.parametrize(
    ("text", "options", "counts"),
    [
        (REGIONS, {"where": {"Region": "north"}}, [1, 2]),
        (REGIONS, {"where": {"code": 2, "age": "young"}}, [100, 200]),
        (
            REGIONS,
            {"where": {"region": ["North", "South"], "age": "old"}, "duplicates": "sum"},
            [11, 22],
        ),
        (
            lines("t,n", *MONDAYS),
            {"between": (dt.date(2020, 12, 28), None), "weeks": "ending"},
            [2, 3],
        ),
        (JHU, {"where": {"country/region": "Italy"}} | TOTAL, [100, 100, 200]),
        (JHU, {"where": {"Country/Region": "France", "Province/State": ""}} | TOTAL, [1, 2, 3]),
        (JHU, {"where": {"Country/Region": "France"}, "duplicates": "sum"} | TOTAL, [1, 12, 13]),
        (
            JHU,
            TOTAL | {"observe": {"Italy": "isolations", "Reunion": "infections"}},
            [100, 100, 200],
        ),
        (lines("year,week,n", *WEEKS), {"between": ("2020-W53", "2021-W01")}, [2, 3]),
        (lines("year,week,n", *WEEKS), {"between": ("2020-12-22", "2021-01-09")}, [2]),
        (lines("week_starting,n", *MONDAYS), {"between": MONDAYS[:2]}, [1, 2]),
        (
            lines("date,n", "2024-02-29", "2024-03-01", "2024-03-02"),
            {"between": ["2024-03"] * 2},
            [2, 3],
        ),
        ("day,n / 1,4 / 2,5 / 3,6 / 4,soon", {"between": (2, 3)}, [5, 6]),
        ('day,n / 1,987 / 2,"1,234"', {}, [987, 1234]),
        ("t,n / Total,3 / 2020-W52,1 / 2020-W53,2 / ,", {}, [1, 2]),
        (
            "t,n / 2024-03-03, / 2024-03-10,3 / 2024-03-17, / 2024-03-24,7",
            {"missing": "zero", "weeks": "ending"},
            [0, 3, 0, 7],
        ),
        ("day,n / 1,<5 / 2,7 / 3,9", {"missing": "unknown"}, [7, 9]),
        ("day,n / 1,10 / 2,30 / 3,-4 / 4,5", {"corrections": "drop"}, [10, 30, 5]),
        ("day,n / 1,10 / 2,30 / 3,-4 / 4,5", {"corrections": "backdate"}, [9, 27, 5]),
        (
            "day,n / 1,10 / 2,40 / 3,36 / 4,41",
            {"corrections": "drop", "observe": "isolations"},
            [10, 30, 5],
        ),
    ],
)
def test_the_counts_that_are_taken(text, options, counts):
    assert Read(text, **options).counts == counts


def test_a_fault_before_the_start_is_left_out_with_its_row():
    text = "date,n / 2024-02-27,0.5 / 2024-02-28,-2 / 2024-03-02,3 / 2024-03-03,4"
    seen = Read(text, start="2024-03-01")
    assert (seen.days, seen.counts) == ([1, 2], [3, 4])
    assert "2 values of 'n', up to line 3, came before the model's first day" in seen.notes
    text = "day,n / -3,9 / -2,7 / 0,8 / 2,11"
    assert (Read(text, "isolations").counts, Read(text, "isolations").lengths) == ([3], [2])


def test_days_without_a_row():
    text = lines("date,n", *(f"2024-03-{day:02}" for day in (1, 2, 9, 15, 20)))
    with pytest.raises(InputError, match="--missing zero"):
        Read(text)
    assert Read(text, missing="unknown").days == [1, 2, 9, 15, 20]
    seen = Read(text, missing="zero")
    assert (seen.days, seen.counts[7:10], seen.notes) == ([*range(1, 21)], [0, 3, 0], "")
    assert Read(text, missing="next").lengths == [1, 1, 7, 6, 5]
    assert Read(text, missing="unknown").notes == ""
    weeks = lines("year,week,n", "2020,51", "2020,52", "2021,1")
    assert "1 of its 4 weeks" in Read(weeks).notes
    assert Read(weeks, missing="zero").counts == [1, 2, 0, 3]
    months = Read(lines("month,n", "2024-01", "2024-03"), missing="zero")
    assert (months.counts, months.lengths) == ([1, 0, 2], [31, 29, 31])


def test_zeros_are_for_new_cases_where_a_level_is_observed_too():
    text = "day,n,ward / 1,2,5 / 3,4, / 4,1,7"
    new, level = Read(text, {"n": NEW, "ward": "isolated"}, missing="zero").series
    assert (new.counts.tolist(), level.counts.tolist()) == ([2, 0, 4, 1], [5, 7])
    assert Read(text, {"ward": "isolated"}, missing="zero").counts == [5, 0, 0, 7]


def test_a_sum_that_lacks_a_part():
    text = "day,place,n / 1,a,1 / 1,b,2 / 2,a,3 / 2,b, / 3,a,4 / 3,b,5"
    assert Read(text, duplicates="sum").days == [1, 3]
    assert Read(text, duplicates="sum", missing="zero").counts == [3, 3, 9]
    text = text.replace(" / 2,b,", "")
    with pytest.raises(InputError, match="--missing zero"):
        Read(text, duplicates="sum")
    assert Read(text, duplicates="sum", missing="unknown").counts == [3, 9]


@pytest.mark.parametrize("reports", [[7, 14, 21, 28], [7, 14, 22, 28], [3, 7, 10, 14, 17]])
def test_counts_that_were_saved_up_are_not_taken_for_one_day_s(reports):
    data = pd.DataFrame({"day": range(1, 31), "n": [90 * (day in reports) for day in range(1, 31)]})
    with pytest.raises(InputError, match="--zeros missing"):
        Read(data)
    seen = Read(data, zeros="missing", missing="next")
    assert (seen.days, seen.lengths[1:]) == (reports, np.diff(reports).tolist())
    seen = Read(data.assign(n=data.n.cumsum()), "isolations")
    assert (seen.days, seen.counts) == (reports, [90] * len(reports))
    assert len(Read(data, "daily new isolations").days) == 30


def test_a_week_s_cases_on_one_day_and_zeros_on_the_others():
    data = pd.DataFrame({"day": range(1, 31), "n": [2 * (day % 7 == 0) for day in range(1, 31)]})
    with pytest.raises(InputError, match="weekly new"):
        Read(data)
    seen = Read(data, "weekly new isolations")
    assert (seen.days, seen.counts) == ([7, 14, 21, 28], [2] * 4)


def test_a_run_s_own_events_are_counted_by_day():
    result = run("constant", population=300, days=30, seed=1)
    events, daily = result.model.events(), result.series.set_index("day").diff()
    counts = Read(events, line_list=True, between=(1, 30)).counts
    assert counts == daily.isolations[1:].tolist() and any(counts)
    seen = Read(events, line_list=True, where={"rule": "infection"}, between=(1, 30))
    assert seen.counts == daily.infections[1:].tolist()
    with pytest.raises(InputError, match="--where rule="):
        Read(events, "new births", line_list=True)


CASES = (
    "id,onset,died,sex / a,2024-03-06,,f / b,2024-03-03,2024-03-20,m / c,unknown,,f"
    " / d,2024-03-06,,f / e,2024-03-12,2024-03-22,m"
)


def test_other_spellings_of_a_chosen_value_are_not_lost_unsaid():
    text = "day,p,n / 1,Île Nord,1 / 2,I\u0302le\xa0Nord,2 / 3,ÎLE NORD,3"
    assert Read(text, where={"p": "Île Nord"}).counts == [1, 2, 3]
    seen = Read("day,p,n / 1,Aa,1 / 2,Aa,2 / 3,AA,3", where={"p": "Aa"})
    assert seen.counts == [1, 2] and "also has 'AA'" in seen.notes


def test_a_line_list():
    seen = Read(CASES, day="onset", line_list=True, start="2024-03-01")
    assert (seen.days, seen.counts) == ([*range(1, 12)], [0, 1, 0, 0, 2, 0, 0, 0, 0, 0, 1])
    assert "1 of the 5 cases have no 'onset'" in seen.notes
    seen = Read(
        CASES, day="onset", line_list=True, where={"sex": "f"}, between=(None, "2024-03-08")
    )
    assert (seen.dates[0], seen.counts) == ("2024-03-06", [2, 0, 0])
    assert Read(CASES, {"died": "new disease_deaths"}, line_list=True).counts == [1, 0, 1]
    seen = Read(CASES, "weekly new isolations", day="onset", line_list=True)
    assert (seen.counts, seen.lengths) == ([1, 2, 1], [1, 7, 2])
    assert Read("week / 2020-W52 / 2021-W01 / 2020-W52", line_list=True).counts == [2, 0, 1]
    assert Read("onset / 2024-03-03 / 2024-03-01 / 2024-03-03", line_list=True).counts == [1, 0, 2]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (REGIONS, {}, "differ in 'region'.* and in 'age'.* --where region=North --where age=old"),
        (JHU, {}, "'Country/Region', which has 'France', 'Italy'"),
        (JHU, {"observe": {"Italy": NEW, "Itly": NEW}}, "names rows, and none is 'Itly'"),
        (JHU.replace(",200,", ",2.5,"), {"observe": {"Italy": NEW}}, "line 4 at 1/23/20 is 2.5"),
        ("place,1,2,3,4,5,6 / North,4,4,5,9,9,7", {}, "across the top"),
        (
            REGIONS,
            {"where": {"region": "West"}},
            "no row has 'West' in 'region', which has 'North'",
        ),
        (REGIONS, {"where": {"region": "North", "age": "young"}}, "no row of those chosen has"),
        (REGIONS, {"between": ("2025-01-01", None)}, "run from '2024-03-01' to '2024-03-02'"),
        (REGIONS, {"between": ("2024-03-02", "2024-03-01")}, "before it begins"),
        (REGIONS, {"between": (1, 5)}, "Give a date"),
        (REGIONS, {"between": "2024-03"}, "a first and a last day"),
        ("day,n / 1,2", {"between": ("2024-03-01", None)}, "Give numbers, or a start"),
        (
            "day,p,n / 1,a,70 / 1,b,50 / 1,Land,120 / 2,a,0",
            {"duplicates": "sum"},
            "'Land' in 'p' seems",
        ),
        ("day,p,n / 1,a,7 / 1,Total,12 / 2,a,0", {"duplicates": "sum"}, "would then count twice"),
        ("id,onset / 1,2024-03-04 / 2,2024-03-05", {}, "Unknown column 'n'.*--line-list"),
        ("day,n / 1,4 / NA,3", {}, "line 3 is missing.*--missing unknown"),
        ("day,n / 1,4 / 2,-3", {}, "--corrections drop"),
        ("day,n / 1,4 / 2,-3", {"corrections": "ignore"}, "Choose from: drop, backdate"),
        ("day,n / 1,4.2 / 2,7.9", {}, "rate . population / 100_000"),
        ("day,per 100k / 1,4 / 2,8", {"observe": {"per 100k": NEW}}, "rate . population"),
        ("day,n / 1,4 / 2,*", {}, "--missing unknown"),
        (CASES, {"line_list": True}, "'onset' or 'died'"),
        (CASES, {"line_list": True, "observe": "infectious"}, "gives new cases"),
        ("date,n / 2024-03-01,2 / 2024-03-01,1 / 2024-03-02,2", {"line_list": True}, "every row"),
        ("date,n / 2024-03-01,2 / 2024-03-02,3", {"line_list": True}, "every row"),
        ("onset / 2024-03-01 / 1824-03-01", {"line_list": True}, "See line 3 and line 2"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(InputError, match=words):
        Read(text, **options)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.dates(dt.date(1990, 1, 1), dt.date(2040, 1, 1)),
    st.lists(st.integers(0, 3), min_size=1, max_size=40),
    st.integers(0, 99),
)
def test_every_layout_of_the_same_cases_gives_the_same_counts(first, counts, seed):
    counts = [1, 1, *counts, 1]
    dates = pd.date_range(first, periods=len(counts))
    long = pd.DataFrame({"date": dates, "n": counts})
    iso = dates.isocalendar().reset_index(drop=True).assign(n=counts)
    for data, options in [
        (
            pd.DataFrame({"year": dates.year, "month": dates.month, "day": dates.day, "n": counts}),
            {},
        ),
        (iso, {}),
        (long[long.n > 0], {"missing": "zero"}),
        (pd.DataFrame({"onset": dates.repeat(counts)}), {"line_list": True}),
        (pd.DataFrame([counts], columns=dates), {}),
    ]:
        seen = Read(data.sample(frac=1, random_state=seed).reset_index(drop=True), **options)
        assert (seen.dates, seen.counts) == (dates.strftime("%F").tolist(), counts)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(-9, 50), min_size=1, max_size=12))
def test_backdating_keeps_the_total(counts):
    counts = [200, *counts]
    data = pd.DataFrame({"day": np.arange(len(counts)) + 1, "n": counts})
    found = Read(data, corrections="backdate").counts
    assert sum(found) == sum(counts) and min(found) >= 0


def test_the_command_line_passes_its_options_on(capsys):
    rows = [
        f"2024-W0{week},{place},{n}"
        for place in "ab"
        for week, n in enumerate([9, -1, 30, 70, 99], 1)
    ]
    with open("n.csv", "w", encoding="utf-8") as file:
        file.write("\n".join(["week,place,n", *rows, "2024-W01,c,5"]))
    line = (
        "fit constant --data n.csv --observe 'n=new isolations' --free r0 --starts 1"
        " --noise poisson --intervals none"
        " --where place=a --where place=b --duplicates sum --corrections drop"
        " --between none 2024-W04 --weeks mmwr --missing unknown"
    )
    assert main(shlex.split(line)) == 0
    table = Fit.load("fit").table
    assert (table.day.tolist(), table.observed.tolist()) == ([7, 21, 28], [18, 60, 140])
    assert "day 0 is 2023-12-30" in capsys.readouterr().out
