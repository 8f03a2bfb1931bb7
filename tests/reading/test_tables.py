import datetime as dt

import numpy as np
import pandas as pd
import pytest

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading import read_matrix, read_people, read_series, read_table
from mesa_viralsir.reading.time_columns import time_columns
from mesa_viralsir.reading.timing import read_times

FORMS = {"form": {31: "2B", 35: "unknown", 32: "2B"}}


def days_of(table, **options):
    times = read_times(table, time_columns(table), **options)
    return times.first.tolist(), times.origin


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,form\n31,2B\n35,\n32,2B\n31,2B\n", {}),
        ("School list\n\nform;Pupil ID\n2B;31\n;35\n2B;32\n", {}),
        ('"","id","form"\n"1",31,"2B"\n"2",35,""\n"3",32,"2B"\n', {}),
        ("Source:,Our office\nDate:,2024-05-01\n\nPupil,form\n31,2B\n35,\n32,2B\n", {}),
        ("id,form\n31,2B\n35,\n32,2B\n```\n", {}),
        ("Here it is:\n```csv\nid,form\n31,2B\n35,\n32,2B\n```\nAnything else, Ann?\n", {}),
        ("~~~\nid;form\n31;2B\n35;\n32;2B\n", {}),
        ("```\n| id | form |\n|:--|--:|\n| 31 | 2B |\n| 35 | |\n| 32 | 2B |\n```", {}),
        ("id,form\n31,2B\n35,\n32,2B\n\nSource: the school's office\n", {}),
        ("31\t2B\n35\t\n32\t2B\n", {"columns": "id,form"}),
        ("form,key\n2B,31\n,35\n2B,32\n", {"id": "KEY"}),
    ],
)
def test_people(saved, text, options):
    assert read_people(saved(text), **options).table.to_dict() == FORMS


def test_people_without_a_header_get_names_for_their_traits(saved):
    people = read_people(saved("Ann Lee\tred\tF\nBo\tred\tM\n"))
    assert people.table.loc["Ann Lee"].to_dict() == {"column_2": "red", "column_3": "F"}
    assert "'column_2', 'column_3'; no header" in people.report


@pytest.mark.parametrize("last", ["pupil", "guest"])
def test_an_empty_row_in_a_table_of_words_makes_no_title_of_those_above(saved, last):
    text = f"name,form,role\nAna,red,guest\n\nBo,blue,pupil\nCy,green,{last}\n"
    assert list(read_people(saved(text)).table.index) == ["Ana", "Bo", "Cy"]


def test_a_word_is_one_value_however_it_is_typed(saved):
    text = "id,sex\n1,female\n2,female\n3,Female.\n4,ｆｅｍａｌｅ\n"
    assert {*read_people(saved(text)).table.sex} == {"female"}


def test_people_of_other_shapes(saved):
    assert list(read_people(saved("name\nAnn Lee\nBo Li\n")).table.index) == ["Ann Lee", "Bo Li"]
    assert list(read_people(saved("h,m,age\nX,1,4\nY,1,5\n"), id="h+m").table.index) == [
        "X-1",
        "Y-1",
    ]
    frame = pd.DataFrame({"form": ["2B", None, "2B"]}, [31, 35, 32])
    assert read_people(frame).table.to_dict() == FORMS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,form\n1,a\n2,b\n1,c\n", "id '1' has different values on line 2 and line 4"),
        ("id,form\n1,a\n,b\n", "line 3 needs an id"),
        ("id,form,form\n1,a,b\n", "two columns"),
        ("id,form\n", "no people"),
        ("wer,was\nann,a\nbo,b\n", "header=yes"),
        ("ann,child\nbo,adult\n", "header=yes"),
        ("# index, name\n0,ann\n1,bo\n", "--id index"),
        ("user_id,badge_id\n1,2\n", "--id user_id"),
    ],
)
def test_mistakes_in_people(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_people(saved(text))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("1.5,2\n3,4\n", None),
        ("1,5;2\n3;4\n", None),
        ("0,1\n1.5,2\n3,4\n", ["0", "1"]),
        ("young,old\n1.5,2\n3,4\n", ["young", "old"]),
        ("young,1.5,2\nold,3,4\n", ["young", "old"]),
        ("Daily contacts\nage,old,young\nyoung,2,1.5\nold,4,3\n", ["young", "old"]),
        ("young old\nyoung 1.5 2\nold 3 4\n", ["young", "old"]),
        (",X0.17,X18.\n0-17,1.5,2\n18+,3,4\n", ["0-17", "18+"]),
        ('"","young","old"\n"1",1.5,2\n"2",3,4\n', ["young", "old"]),
        (",18,0\n0,2,1.5\n18,4,3\n", ["0", "18"]),
    ],
)
def test_matrices(saved, text, labels):
    matrix = read_matrix(saved(text))
    assert (matrix.values.tolist(), matrix.labels) == ([[1.5, 2], [3, 4]], labels)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,4\n5,6\n", "square"),
        (",a,b\na,1,2\nc,3,4\n", "different labels: 'b', 'c'"),
        ("1,2\n3,\n", "line 2 has a gap"),
        ("1,2\n3,x\n", "line 2 is 'x'"),
        ("a,a\n1,2\n3,4\n", "repeats"),
    ],
)
def test_mistakes_in_matrices(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(text))


def test_a_table(saved):
    table = read_table(saved("Ward 3\n\nDay;In bed;Share\n-1;1.200;0,5\n\n2;NA;\n3;1 300;1\n"))
    assert (table.names, table.rows.tolist()) == (["Day", "In bed", "Share"], [4, 6, 7])
    assert table.find("in_bed") == 1
    assert table.texts(2).tolist() == ["0,5", "", "1"]
    np.testing.assert_equal(table.numbers(1), [1200, np.nan, 1300])
    assert days_of(table) == ([-1, 2, 3], None)
    with pytest.raises(InputError, match="Did you mean 'Share'"):
        table.find("shares")


@pytest.mark.parametrize("cell", ["1,200", "1.200", "12 3", "inf", "<5", "1.2.3", "2²"])
def test_a_doubtful_number_names_its_line(saved, cell):
    with pytest.raises(InputError, match="'cases' on line 3"):
        read_table(saved(f"day;cases\n1;7\n2;{cell}\n")).numbers(1)


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-03-14", "2024-03-02"),
        ("2024/3/14", "2024/3/2"),
        ("14/03/2024", "02/03/2024"),
        ("3/14/24", "3/2/24"),
        ("14.03.2024", "2.3.2024"),
        ("14-Mar-24", "2-Mar-24"),
        ("Thursday, March 14th, 2024", "2 Mar 2024"),
        ("2024-03-14T09:00:00+01:00", "2024-03-02 09:00"),
        ("Thurs 03/14/2024", "Sat 03/02/2024"),
        ("14MAR2024", "02MAR2024"),
        ("2024年3月14日", "2024年3月2日"),
        ("2024-03-13 24:00", "2024-03-01T24:00:00"),
        ("20240314", "20240302"),
        ("45365", "45353"),
        ("1710374400", "1709337600"),
    ],
)
def test_dates(saved, dates):
    table = read_table(saved("date\tcases\n{}\t1\n{}\t2\n".format(*dates)))
    assert days_of(table) == ([12, 0], dt.date(2024, 3, 2))
    assert days_of(table, start="2024-03-01")[0] == [13, 1]


def test_a_date_that_could_be_read_two_ways(saved):
    table = read_table(saved("when,cases\n02/02/2024,1\n03/02/2024,2\n"))
    with pytest.raises(InputError, match=r"line 3 could be 2024-02-03 or 2024-03-02.*dayfirst"):
        days_of(table)
    assert days_of(table, dayfirst=True)[0] == [0, 1]
    assert days_of(table, dayfirst="no")[0] == [0, 29]


@pytest.mark.parametrize(
    "source",
    [
        "day,level\n3,0.5\n0,1\n1,\n",
        "0 1\n3 0.5\n",
        "region,Date,level\nNorth,2024-01-04,0.5\nNorth,2024-01-01,1\n",
        pd.DataFrame({"level": [1, 0.5]}, pd.to_datetime(["2024-01-01", "2024-01-04"])),
    ],
)
def test_series(saved, source):
    series = read_series(saved(source) if isinstance(source, str) else source)
    assert (series.days.tolist(), series.values.tolist()) == ([0, 3], [1, 0.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,x\n1,1\n2,1\n1,2\n", "line 2 and line 4 are the same day"),
        ("day,x\n1.5,1\n", "line 2 .* whole"),
        ("day,x\n1,1\n,2\n", "line 3 is missing"),
        ("day,x,y\n1,1,1\n", "--column x"),
        ("week,x\n1,1\n2,1\n", "--day week"),
        ("date,x\n2024-02-28,1\n2024-02-30,1\n", "line 3 .* no date"),
        ("date,x\n13/01/2024,1\n01/14/2024,1\n", "line 3, does not agree"),
        ("date,x\n24/01/22,1\n24/01/23,1\n", "could be"),
    ],
)
def test_mistakes_in_series(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(text))


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("week,x\n1,1\n2,1\n", [0, 7]),
        ("week_ending,x\n2024-01-07,1\n2024-01-14,1\n", [0, 7]),
        ("week_starting,x\n2024-01-01,1\n2024-01-08,1\n", [0, 7]),
    ],
)
def test_a_week_s_value_is_on_its_first_day(saved, text, days):
    assert read_series(saved(text), day=1, start="2024-01-01").days.tolist() == days
