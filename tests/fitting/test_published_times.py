"""The days, weeks and months of counts, as agencies write them."""

import pandas as pd
import pytest

from mesa_viralsir import InputError
from tests.fitting.published import MONDAYS, SATURDAYS, SUNDAYS, WEEKS, Read, lines

pytestmark = pytest.mark.usefixtures("scratch")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lines("year,month,day,n", "2024,3,30", "2024,3,31", "2024,4,1"), {}),
        (lines("year,month,day,n", "2024,3,30", "2024,3,31", "2024,4,1"), {"day": "day"}),
        (lines("Day,Month,Year,n", "30,Mar,2024", "31,March,2024", "1,APR,2024"), {}),
        (lines("Tag,Monat,Jahr,n", "30,03,2024", "31,03,2024", "01,04,2024"), {}),
        (lines("a,b,c,n", "2024,3,30", "2024,3,31", "2024,4,1"), {"day": "a+b+c"}),
        (lines("a,b,c,n", "30,3,2024", "31,3,2024", "1,4,2024"), {"day": ["c", "b", "a"]}),
        (lines("year,week,day,n", "2024,13,6", "2024,13,7", "2024,14,1"), {}),
        (lines("when,n", "2024-W13-6", "2024-W13-7", "2024-W14-1"), {}),
        (lines("month,day,n", "3,30", "3,31", "4,1"), {"start": "2024-03-01"}),
        (lines("date,n", "30 Mar", "31-Mar", "April 1st"), {"start": "2024-03-01"}),
        (
            lines(
                "dateRep,day,month,year,n",
                *("30/03/2024,30,3,2024", "31/03/2024,31,3,2024", "01/04/2024,1,4,2024"),
            ),
            {},
        ),
        (
            lines("as of,date,n", "2024-03-30", "2024-03-31", "2024-04-01", row="2024-05-05,{},{}"),
            {},
        ),
        ("place,3/30/24,3/31/24,4/1/24 / North,1,2,3", {}),
        ("2024-03-30,2024-03-31,2024-04-01 / 1,2,3", {}),
        (lines("month,day,n", "2024-03,30", "2024-03,31", "2024-04,1"), {}),
        (lines("year,day,n", "2024,90", "2024,91", "2024,92"), {"day": "year+day"}),
        (lines("date,n,W1,W2,W3,W4", "2024-03-30", "2024-03-31", "2024-04-01"), {}),
        ("Cases by day /  / place;1 Apr 2024;31 Mar 2024;30 Mar 2024 / North;3;2;1", {}),
        (
            lines("date,n", "2024-03-30", "2024-03-31", "2024-04-01") + " /  / Source: us / Notes",
            {},
        ),
    ],
)
def test_days(text, options):
    seen = Read(text, **options)
    assert (seen.dates, seen.counts) == (["2024-03-30", "2024-03-31", "2024-04-01"], [1, 2, 3])
    assert (seen.lengths, seen.notes) == ([1, 1, 1], "")


@pytest.mark.parametrize(
    ("text", "options", "ends"),
    [
        (lines("Meldewoche,n", "2020-W52", "2020-W53", "2021-W01"), {}, SUNDAYS),
        (lines("t,n", "2020w52", "2020w53", "2021w1"), {}, SUNDAYS),
        (lines("year_week,n", "2020-52", "2020-53", "2021-01"), {}, SUNDAYS),
        (lines("period,n", "2020-52", "2020-53", "2021-01"), {}, SUNDAYS),
        (lines("week,n", "202052", "202053", "202101"), {}, SUNDAYS),
        (lines("Zeit,n", "KW 52/2020", "KW 53/2020", "KW 1/2021"), {}, SUNDAYS),
        (
            lines("season,week,n", "2020-W52", "2020-W53", "2021-W01", row="2020-21,{},{}"),
            {},
            SUNDAYS,
        ),
        (lines("year,week,n", *WEEKS), {}, SUNDAYS),
        (lines("year,week,n", *WEEKS), {"day": "week"}, SUNDAYS),
        (lines("Meldejahr,Meldewoche,n", *WEEKS), {}, SUNDAYS),
        (lines("year,week,n", "2020,W52", "2020,W53", "2021,W01"), {}, SUNDAYS),
        (lines("YEAR,WEEK,n", *WEEKS), {"weeks": "MMWR"}, SATURDAYS),
        (lines("MMWR_YEAR,MMWR_WEEK,n", *WEEKS), {}, SATURDAYS),
        (lines("epiweek,n", "202052", "202053", "202101"), {"weeks": "mmwr"}, SATURDAYS),
        (
            lines("week,n", 52, 53, 1),
            {"day": "week", "weeks": "iso", "start": "2020-11-01"},
            SUNDAYS,
        ),
        (lines("week_starting,n", *MONDAYS), {}, SUNDAYS),
        (lines("Week commencing,n", *MONDAYS), {}, SUNDAYS),
        (lines("ISO_WEEKSTARTDATE,n", *MONDAYS), {}, SUNDAYS),
        (lines("w/c,n", *MONDAYS), {}, SUNDAYS),
        (lines("date,n", *MONDAYS), {"weeks": "starting"}, SUNDAYS),
        (lines("date,n", *MONDAYS), {"weeks": "iso"}, SUNDAYS),
        (lines("Week Ending Date,n", *SATURDAYS), {}, SATURDAYS),
        (lines("t,n", *map("{} to {}".format, MONDAYS, SUNDAYS)), {}, SUNDAYS),
        (lines("a,b,n", *map("{},{}".format, MONDAYS, SUNDAYS)), {"day": "a+b"}, SUNDAYS),
        ("place,2020-W52,2020-W53,2021-W01 / North,1,2,3", {}, SUNDAYS),
        (
            pd.DataFrame({"n": [1, 2, 3]}, pd.period_range(SUNDAYS[0], periods=3, freq="W")),
            {},
            SUNDAYS,
        ),
    ],
)
def test_weeks(text, options, ends):
    seen = Read(text, **options)
    assert (seen.dates, seen.counts, seen.lengths, seen.notes) == (ends, [1, 2, 3], [7] * 3, "")


def test_a_week_ends_six_days_after_it_starts():
    text = lines("week_starting,n", "2024-03-04", "2024-03-11")
    assert Read(text, start="2024-03-01").days == [9, 16]
    unsaid = text.replace("week_starting", "date")
    assert Read(unsaid, start="2024-03-01", weeks="ending").days == [3, 10]


@pytest.mark.parametrize(
    "text",
    [
        lines("month,n", "2023-12", "2024-01", "2024-02"),
        lines("t,n", "Dec 2023", "January 2024", "2024 Feb"),
        lines("t,n", "Dec-23", "Jan-24", "Feb-24"),
        lines("t,n", "2023M12", "2024M01", "2024M02"),
        lines("month,n", "202312", "202401", "202402"),
        lines("year,month,n", "2023,12", "2024,1", "2024,2"),
        lines("date,n", "2023-12-01", "2024-01-01", "2024-02-01"),
        lines("date,n", "2023-12-31", "2024-01-31", "2024-02-29"),
        lines("month,n", "2023-12-15", "2024-01-15", "2024-02-15"),
    ],
)
def test_months(text):
    seen = Read(text)
    assert (seen.dates, seen.counts) == (["2023-12-31", "2024-01-31", "2024-02-29"], [1, 2, 3])
    assert (seen.lengths, seen.series[0].meaning) == ([31, 31, 29], "monthly new isolations")
    with pytest.raises(InputError, match="has months, so 'n' cannot be weekly"):
        Read(text, "weekly new isolations")


def test_a_level_stays_on_its_date():
    text = lines("year,month,day,n", "2024,1,1", "2024,2,1", "2024,3,1")
    assert Read(text, "infectious").dates == ["2024-01-01", "2024-02-01", "2024-03-01"]


def test_weeks_may_be_the_run_s_or_the_calendar_s():
    assert Read(lines("week,n", 40, 41), day="week", weeks="ending").days == [280, 287]
    assert Read(lines("week,n", 40, 41), day="week", start="2022-10-01", weeks="iso").days == [
        8,
        15,
    ]


def test_a_year_in_which_the_two_kinds_of_week_part():
    text = lines("YEAR,WEEK,n", "2015,1", "2015,2")
    assert Read(text, weeks="iso").dates[0] == "2015-01-04"
    assert Read(text, weeks="mmwr").dates[0] == "2015-01-10"
    assert Read(lines("week,n", "2015-W01", "2015-W02")).notes == ""


def test_days_that_count_from_a_start_stay_so_beside_a_month():
    assert Read(lines("month,day,n", "3,31", "4,32", "4,33")).days == [31, 32, 33]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (lines("week,n", 51, 52, 1, 2), {"day": "week"}, "pass New Year.*--weeks iso"),
        (lines("week,n", *range(30, 53), *range(1, 30)), {"day": "week"}, "pass New Year"),
        (lines("t,n", "Week 1", "Week 51", "Week 2", "Week 52"), {}, "pass New Year"),
        (lines("date,n", *MONDAYS), {}, "--weeks starting"),
        (lines("week,n", *MONDAYS), {}, "--weeks starting"),
        (lines("day,n", 0, 7, 14), {}, "--weeks starting"),
        (lines("day,n", 1, 8, 15), {}, "--weeks starting"),
        (lines("week,n", 0, 1, 2), {"day": "week"}, "--weeks starting"),
        (lines("week,n", *range(40, 52)), {"day": "week"}, "--weeks iso"),
        (lines("t,n", "W3", "W4"), {"observe": "infectious"}, "--weeks iso"),
        (lines("YEAR,WEEK,n", "2015,1", "2015,2"), {}, "--weeks iso"),
        (lines("day,n", 30, 31, 1, 2), {}, "day of the month"),
        (lines("year,day,n", "2024,1", "2023,364", "2024,2", "2023,365"), {}, "--day year.day"),
        (lines("Jahr,Monat,Tag,n", "2024,März,31", "2024,Mai,1"), {}, "line 2 .* no date"),
        (
            lines("year,week,n", "2022,51", "2022,52", "2022,1", "2022,2"),
            {},
            "line 4 .* a year out",
        ),
        (lines("s,week,n", "2022/23,51", "2022/23,52"), {"day": "s+week"}, "line 2 .* no date"),
        (lines("t,n", "2024-01-15", "2024-02-15"), {"observe": "weekly new isolations"}, "months"),
        (lines("month,day,n", "3,31", "4,1"), {}, "no column has the year"),
        (lines("year,month,day,n", "2023,2,28", "2023,2,29"), {}, "line 3 .* not in the calendar"),
        (lines("year,week,n", "2014,52", "2014,53"), {}, "no ISO week.*--weeks mmwr"),
        (lines("year,epiweek,n", *WEEKS), {}, "may be ISO's, from Monday, or CDC's"),
        (lines("t,n", "2020-W52", "2021-01", "soon"), {}, "line 4 is 'soon'"),
        (lines("t,n", "2020-W52", "Jan 2021"), {}, "not in the form of the rows above"),
        (lines("year,n", 2020, 2021), {"day": "year"}, "does not count days"),
        (
            lines("t,n", "2024-03-01 to 2024-03-07", "2024-03-08 to 2024-03-10"),
            {},
            "ranges of dates",
        ),
        (lines("date,n", "2024-01-15", "2024-02-15", "2024-03-15"), {}, "'monthly new"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(InputError, match=words):
        Read(text, **options)


def test_an_observed_column_is_not_taken_for_the_days():
    assert Read("day,t / 1,4 / 2,9", {"t": "new isolations"}).counts == [4, 9]


@pytest.mark.parametrize("name", ["monday", "week_first_day"])
def test_a_name_can_say_that_a_date_starts_its_week(name):
    assert Read(lines(f"{name},n", *MONDAYS)).dates == SUNDAYS
