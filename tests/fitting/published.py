"""Reading a small file of counts, as a fit would."""

import datetime as dt

from mesa_viralsir import Scenario
from mesa_viralsir.fitting.observations import ReadingOptions, read_observations
from mesa_viralsir.inputs.notes import noting

RULES = Scenario("constant").rules
NEW = "new isolations"
SUNDAYS = ["2020-12-27", "2021-01-03", "2021-01-10"]
MONDAYS = ["2020-12-21", "2020-12-28", "2021-01-04"]
SATURDAYS = ["2020-12-26", "2021-01-02", "2021-01-09"]
WEEKS = ("2020,52", "2020,53", "2021,1")


class Read:
    def __init__(self, data, observe=NEW, **options):
        """`data` is a DataFrame, or a file's lines with ` / ` between them."""
        if isinstance(data, str):
            with open("n.csv", "w", encoding="utf-8") as file:
                file.write(data.replace(" / ", "\n") + "\n")
            data = "n.csv"
        observe = {"n": observe} if isinstance(observe, str) else observe
        with noting() as notes:
            seen = read_observations(data, observe, RULES, ReadingOptions(**options))
        self.series, self.start, self.report = seen
        self.notes, one = " ".join(map(str, notes)), seen.series[0]
        self.days, self.counts = one.days.tolist(), one.counts.tolist()
        self.lengths = (one.days - one.since).tolist()

    @property
    def dates(self):
        return [str(self.start + dt.timedelta(day)) for day in self.days]


def lines(header, *times, row="{},{}"):
    return " / ".join([header, *(row.format(time, k) for k, time in enumerate(times, 1))])
