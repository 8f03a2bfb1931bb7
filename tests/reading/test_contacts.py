import random
import re
import shlex
import tracemalloc
from collections import Counter

import networkx as nx
import pandas as pd
import pytest

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.reading import read_contacts

NAMED = {("Ana", "Zoë"): 1.5, ("Bo Li", "Zoë"): 2.0}
PLAIN = {(4, 7): 1, (7, 9): 1}
HEAVY = {(4, 7): 6, (7, 9): 2}
TWICE = {(4, 7): 2, (7, 9): 1}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight\nAna,Zoë,1.5\nBo Li,Zoë,2\n",
        "Ana,Zoë,1.5\r\n\r\nBo Li,Zoë,2",
        "Class 4;;\r\n;;\r\nFROM;TO;Minutes\r\nAna;Zoë;1,5\r\nBo Li;Zoë;2\r\n;;\r\n",
        "sep=;\nAna;Zoë;1,5\nBo Li;Zoë;2\n",
        "Ana\tZoë\t1\nZoë\tAna\t0.5\nAna\tAna\t9\nBo Li\tZoë\t2\n",
        '# from a survey\nAna  Zoë 1.5\n"Bo Li" Zoë 2\n',
        'Ana Zoë 1,5\n"Bo Li" Zoë 2\n',
        "weight,target,source\n1.5,Ana,Zoë\n2,Bo Li,Zoë\n",
        ",,\n,who,whom,score\n,Ana , Zoë,1.5\n,Bo Li,Zoë,2\n,Total,,3.5\n",
        "source,target,weight\nAna,Zoë,1.5\n#Ana,Bo Li,4\n# a remark\nBo Li,Zoë,2\n",
    ],
)
def test_files_as_people_save_them(saved, summed, text, encoding):
    with noting() as notes:
        contacts = read_contacts(saved(text, encoding=encoding))
    assert summed(contacts) == NAMED
    assert len(notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("4,7\n7,9\n", PLAIN),
        ("pupil,friend\n4,7\n7,9\n", PLAIN),
        ("note,first_id,second_id\nx,4,7\ny,7,9\n", PLAIN),
        ("Contacts in week 1\n4,7\n7,9\n", PLAIN),
        ("Our own class\n4 7\n7 9\n", PLAIN),
        ("# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n4\t7\n7\t9\n", PLAIN),
        ("4 7 {}\n7 9 {}\n", PLAIN),
        ('"a" "b"\n"1" 4 7\n"2" 7 9\n', PLAIN),
        (",0,1\n0,4,7\n1,7,9\n2,4,7\n", TWICE),
        ("from,to,distance\n4,7,3\n7,9,8\n", PLAIN),
        ("from,to,country\n4,7,PT\n7,9,ES\n", PLAIN),
        ("4 7 6\n7 9 2\n", HEAVY),
        ("4 7 {'weight': np.float64(6.0), 'kind': 'a, b'}\n7 9 {'weight': 2}\n", HEAVY),
        ('"","Var1","Var2","Freq"\n"1",4,7,6\n"2",7,9,2\n"3",4,9,0\n', HEAVY),
        ("# source, target, count\n4,7,6\n7,9,2\n", HEAVY),
        ("% sym positive\n% 2 3 3\n4 7\t6\t10\n7 9\t2\t30\n", HEAVY),
        ("4,7,6,1600000000\n7,9,2,1600000300\n", HEAVY),
        ("timestamp,caller,callee,duration\n5,4,7,6\n9,7,9,2\n", HEAVY),
        ("a,b,count,duration\n4,7,1,6\n7,9,1,2\n", HEAVY),
        ("from,to,w\n4,7.0,6\n7,9.0,2\n", HEAVY),
        ("step,badge1_id,badge2_id,distance_m\n1,4,7,9\n1,7,9,2\n2,7,4,5\n", TWICE),
        ("4 7 1600000000\n7 9 1600000020\n4 7 1600000040\n", TWICE),
        ("1600000000 4 7\n1600000020 7 9\n1600000040 4 7\n", TWICE),
        ("2024-05-01 09:00 4 7\n2024-05-01 09:05 7 9\n2024-05-02 10:00 4 7\n", TWICE),
        ("10 ann bo\n20 bo cy\n", {("ann", "bo"): 1, ("bo", "cy"): 1}),
        ("0,1\n1,2\n2,0\n", {(0, 1): 1, (1, 2): 1, (0, 2): 1}),
        ("Day,Child,3\nAnn,Day,1\n", {("Child", "Day"): 3, ("Ann", "Day"): 1}),
        ("My class list\n\nann bo\nbo cy\n", {("ann", "bo"): 1, ("bo", "cy"): 1}),
        ("from,to,w\n,,-\n4,7.0E+00,6\n7,9,2\n", HEAVY),
        ("Zoë,Bo Li\nZoe\u0308,Bo\xa0Li\n", {("Bo Li", "Zoë"): 2}),
        ("４,7\n7,9\n4,7\n", TWICE),
        ("4,7\n7,9\n\nSource: our survey\n", PLAIN),
        ("child,aunt\naunt,child\n", {("aunt", "child"): 2}),
        ("007,7\n", {("007", "7"): 1}),
        ("user1,user2\nuser3,user4\n", {("user1", "user2"): 1, ("user3", "user4"): 1}),
        ("1600000001 1600000002 3\n", {(1600000001, 1600000002): 3}),
        ("source,target,weight\n#x,y,1.0\n# z,y,2.0\n", {("#x", "y"): 1, ("# z", "y"): 2}),
        (",x,y,z\nz,0,4,\nx,,1,0\ny,1,,4\n", {("x", "y"): 1, ("y", "z"): 4}),
        ('"x" "y"\n"x" 0 2\n"y" 3 0\n', {("x", "y"): 5}),
        (",7,9\n7,0,2\n9,2,0\n", {(7, 9): 2}),
        ("0 1 0 0\n1 0 2 0\n0 2 0 0\n0 0 0 0\n", {(1, 2): 1, (2, 3): 2}),
    ],
)
def test_shapes(saved, summed, text, edges):
    assert summed(read_contacts(saved(text))) == edges


def records(times, people=range(300, 330), count=400):
    rng = random.Random(1)
    pairs = [rng.sample(people, 2) for _ in range(60)]
    return [(times(k), *rng.choice(pairs)) for k in range(count)]


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("header", ["V1 V2 V3\n", "x y z\n"])
def test_names_that_say_nothing_do_not_outweigh_values(saved, summed, header):
    rows = records(lambda k: 20 * k)
    contacts = read_contacts(saved(header + lines(rows)))
    assert summed(contacts) == Counter(tuple(sorted(row[1:])) for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        "i,j,start,end\n4,7,540,1020\n7,9,600,601\n",
        "End Time;Start Time;i;j\n5:00 PM;9:00 AM;4;7\n10:01 AM;10:00 AM;7;9\n",
        "i,j,start,end\n4,7,16:00,24:00\n7,9,23:59,24:00\n",
        "date,i,j,time_in,time_out\n2024-05-01,4,7,09:00,17:00\n2024-05-02,7,9,10:00,10:01\n",
        "who,whom,from,to\n4,7,1/5/2024 20:00,2/5/2024 04:00\n7,9,3/5/2024 10:00,3/5/2024 10:01\n",
        "i,j,start date,start time,end date,end time\n4,7,2024-05-01,20:00,2024-05-02,04:00\n"
        "7,9,2024-05-03,10:00,2024-05-03,10:01\n",
        "4 7 {'start': 0, 'end': 480}\n7 9 {'start': 5, 'end': 6}\n",
    ],
)
def test_a_meeting_weighs_its_length(saved, summed, text):
    assert summed(read_contacts(saved(text))) == {(4, 7): 480, (7, 9): 1}
    assert summed(read_contacts(saved(text), columns="weight=none")) == PLAIN


@pytest.mark.parametrize("options", [{}, {"data": False}, {"data": False, "delimiter": ","}])
@pytest.mark.parametrize("names", [{0: "#0", 7: "#7"}, {0: "#a", 7: "%b"}])
def test_ids_that_begin_as_comments_do(saved, names, options):
    ring = nx.relabel_nodes(nx.cycle_graph(12), names)
    contacts = read_contacts(saved("\n".join(nx.generate_edgelist(ring, **options))))
    assert ({*contacts.ids}, len(contacts.weights)) == ({*map(str, ring)}, 12)


def test_timed_records_need_no_header(saved, summed):
    rows = records(lambda k: 20 * (k // 2))
    contacts = read_contacts(saved(lines(rows)))
    assert summed(contacts) == Counter(tuple(sorted(row[1:])) for row in rows)
    assert f"{len(summed(contacts))} edges" in contacts.report
    assert "people from column 2 and column 3" in contacts.report


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("step", [1, 20])
@pytest.mark.parametrize("people", [range(1, 31), range(500, 530), range(1, 400)])
def test_times_are_never_taken_for_people_or_weights(saved, summed, order, shuffled, step, people):
    rows = records(lambda k: step * (k // 2 + 1), people)
    if shuffled:
        random.Random(2).shuffle(rows)
    try:
        contacts = read_contacts(saved(lines([row[k] for k in order] for row in rows)))
    except InputError as error:
        assert "--columns" in str(error)
    else:
        assert summed(contacts) == Counter(tuple(sorted(row[1:])) for row in rows)


@pytest.mark.parametrize("top", [1, 5, 40, 5000])
@pytest.mark.parametrize("by", [0, 2])
def test_weights_are_not_taken_for_people_or_times(saved, summed, top, by):
    rng = random.Random(top)
    edges = {tuple(sorted(rng.sample(range(1, 41), 2))): rng.randint(1, top) for _ in range(200)}
    rows = sorted([(*pair, weight) for pair, weight in edges.items()], key=lambda row: row[by])
    assert summed(read_contacts(saved(lines(rows)))) == edges


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("30 4 7\n60 7 9\n90 4 7\n", TWICE),
        ("0,1\n4,7\n7,9\n", PLAIN),
        ("0,1\n4,7\n7,1\n", {(4, 7): 1, (1, 7): 1}),
        ("0,1\n0,1\n0,2\n", {(0, 1): 1, (0, 2): 1}),
        ("i,j,start,end\n4,7,0,6\n7,9,1,3\n4,9,2,2\n", HEAVY),
        ("i,j,t1,t2\n4,7,0,6\n7,9,1,3\n", HEAVY),
        ("4,7,09:00,09:06\n7,9,10:00,10:02\n", HEAVY),
        ("from,to\n4,7\n7,-1\n7,9\n9,-1\n", PLAIN),
        ("4 7 1 5\n7 9 2 3\n", PLAIN),
        ("4,7,home\n7,9,work\n", PLAIN),
        ("from to\n1 4 7\n2 7 9\n", PLAIN),
        ("from,to,time\n4,7,6\n7,9,2\n", HEAVY),
        ("from,to,minutes,strength\n4,7,6,1\n7,9,2,1\n", HEAVY),
        ("from,to\n4,7\n7,NA\n7,9\n", PLAIN),
        ("from,to\n4,7\n7,#REF!\n7,9\n", PLAIN),
        ("Élève,Ami\nann,bo\n", {("ann", "bo"): 1}),
        ("A,B\nann,bo\n", {("ann", "bo"): 1}),
        ("pupil,pal\nann,bo\n", {("ann", "bo"): 1}),
        ("0 2 0\n2 0 1\n0 1 0\n", {(1, 2): 2, (2, 3): 1}),
        ("f1,p1,f2,p2,minutes\nX,1,X,2,5\nX,1,Y,1,3\n", {("X-1", "X-2"): 5, ("X-1", "Y-1"): 3}),
        ("house1,id1,house2,id2\nX,1,X,2\nY,2,X,1\n", {("X-1", "X-2"): 1, ("X-1", "Y-2"): 1}),
    ],
)
def test_a_doubt_is_asked_and_each_option_shown_settles_it(saved, summed, text, edges):
    with pytest.raises(InputError, match="columns=") as refusal:
        read_contacts(saved(text))
    shown = re.findall(r"--columns (\S+?)\.?(?: |$)", str(refusal.value))
    answers = [read_contacts(saved(text), columns=shlex.split(value)[0]) for value in shown]
    assert summed(answers[0]) == edges


@pytest.mark.parametrize(
    "columns",
    [
        "2,3,4",
        [2, 3, 4],
        "t,i,j,weight",
        "source=2, target=3, weight=4",
        {"source": 2, "target": [3], "weight": "4", "header": False},
    ],
)
def test_forms_of_the_option(saved, summed, columns):
    assert summed(read_contacts(saved("1 4 7 6\n2 7 9 2\n"), columns=columns)) == HEAVY


def test_a_list_of_two_columns_has_no_weight(saved, summed):
    contacts = read_contacts(saved("A,B,weight\n4,7,6\n7,9,2\n"), columns="a,b")
    assert summed(contacts) == PLAIN
    assert "not used: 'weight'" in contacts.report


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("1,9", "no column '9'"),
        ("1,1", "twice"),
        ("1", "two people"),
        ("source=1", "both source and target"),
        ("wieght=3", "Did you mean 'weight'"),
        ("from,too", "Did you mean 'to'"),
        ("header=perhaps", "yes or no"),
        ("matrix=yes", "square"),
        (2.5, "names or numbers"),
    ],
)
def test_mistakes_in_the_option(saved, columns, message):
    with pytest.raises(InputError, match=message):
        read_contacts(saved("from,to\n" + "4,7\n" * 4), columns=columns)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no edges"),
        ("# nothing\n", "no edges"),
        ("source,target\n", "no edges"),
        ("target,weight\na,1\nb,2\n", "unclear which of the columns"),
        ("a,b,1\nb,c,-2\n", "line 2"),
        ("a,b,1\nb,c,many\n", "line 2"),
        ("a,b,many\nb,c,1\n", "line 1"),
        ("a,b,1\n\nb,c,inf\n", "line 3"),
        ("a,b,1\nb,c\n", "line 2 is missing"),
        ("a,b\nb,c\nd\n", "line 3 needs two people"),
        ("a;b;1,200\nb;c;3\n", "ambiguous"),
        ("from,to,n\na,b,1\nb,c,1,5\n", "line 3 has more columns"),
        ('a,b\n"b,c\nc,d\n', "line 2 has a quote"),
        ('a,b\n"b,c\nc",a\n', "line 2 has a quote"),
        ("name,friend1,friend2\na,b,c\nb,c,a\n", "unclear which of the columns"),
        ("h1,m1,h2,m2,age1,age2\nX,1,X,2,30,4\nX,1,Y,1,30,9\n", "source=h1.m1,target=h2.m2"),
        ("#0 1\n1 2\n2 3\n", "line 1 .* a comment or data"),
        ("i,j,start,end\n4,7,22:00,06:00\n", "line 2 .* midnight"),
        ("% bip unweighted\n1 1\n", "bipartite"),
        ("from,to,layer\na,b,home\nb,c,\n", "line 3 is missing"),
        ("PK\x03\x04\0\0\x01binary", "not a text file"),
        ("<!DOCTYPE html>\n<p>Not found</p>", "web page"),
    ],
)
def test_mistakes_are_named(saved, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_contacts(saved(text))
    assert str(refusal.value).count("mes données.csv") == 1


def test_roles_become_traits(saved):
    contacts = read_contacts(saved("30\t4\t7\tcook\tguest\n60\t7\t9\tguest\tguest\n"))
    assert contacts.traits["role"].to_dict() == {4: "cook", 7: "guest", 9: "guest"}
    contacts = read_contacts(saved("i,j,age_i,age_j\n4,7,30,8\n7,9,,\n"))
    assert contacts.traits["age"].to_dict() == {4: "30", 7: "8", 9: "unknown"}


def test_a_scan_that_found_nobody_is_no_person(saved, summed):
    text = "# timestamp,user_a,user_b,rssi\n0,3,-1,0\n0,4,7,-70\n300,7,9,-81\n300,4,-2,-90\n"
    contacts = read_contacts(saved(text))
    assert (sorted(contacts.ids), summed(contacts)) == ([3, 4, 7, 9], PLAIN)
    assert -1 in read_contacts(saved(text), columns="nobody=none").ids


def test_the_report_says_what_was_left_out(saved):
    text = "Week 1\nfrom,to,n,room\nann,bo,1,a\nbo,ann,2,a\ncy,cy,1,b\nbo,Ann,0,b\n"
    assert read_contacts(saved(text, "week.csv")).report == (
        "week.csv: 4 people and 1 edge; people from 'from' and 'to'; weights from 'n'; not used:"
        " 'room'; 1 self-loop left out; 1 zero weight left out; 1 repeat of a pair summed, in"
        " either direction; 2 people with no contacts kept; ids such as 'ann' and 'Ann' are"
        " different people; 1 title line left out, from 'Week 1'."
    )


def test_data_frames(summed):
    frame = pd.DataFrame({"u": [4, 7, 1], "v": [7.0, 9, 2], "n": [6, 2, 1], "at": [*"xyz"]})
    contacts = read_contacts(frame.iloc[[1, 0]], columns="layer=at")
    assert (summed(contacts), list(contacts.layers)) == (HEAVY, ["y", "x"])
    assert summed(read_contacts(frame[:2].set_index(["u", "v"]))) == HEAVY
    assert summed(read_contacts(pd.DataFrame([(4, 7, 6), (7, 9, 2)]))) == HEAVY
    assert summed(read_contacts(pd.DataFrame([[0, 3], [3, 0]], [4, 7], [4, 7]))) == {(4, 7): 3}
    with pytest.raises(InputError, match="row 2 needs two people"):
        read_contacts(pd.DataFrame({"from": [1, 2], "to": [2, None]}))


def test_memory_is_a_few_numbers_an_edge(saved):
    path = saved(lines((k % 997, k % 1009 + 1000) for k in range(100_000)))
    tracemalloc.start()
    try:
        read_contacts(path)
        assert tracemalloc.get_traced_memory()[1] < 100 * 100_000
    finally:
        tracemalloc.stop()
