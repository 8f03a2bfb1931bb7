"""`python -m validation.benchmarks`: print each figure beside its target, as a Markdown table."""

from __future__ import annotations

import argparse

from validation.benchmarks.covasim_peer import covasim_rows
from validation.benchmarks.engine_speed import engine_rows, epiworld_rows
from validation.benchmarks.features import course_rows, language_rows, network_rows
from validation.benchmarks.first_release import release_rows
from validation.benchmarks.fit_speed import fit_rows
from validation.benchmarks.hosts import host_rows
from validation.benchmarks.page_speed import page_rows
from validation.benchmarks.pairing import pairing_rows
from validation.benchmarks.site_speed import site_rows
from validation.benchmarks.start_up import start_up_rows


def main() -> None:
    parts = {
        "engines": engine_rows,
        "epiworld": epiworld_rows,
        "covasim": covasim_rows,
        "language": language_rows,
        "course": course_rows,
        "networks": network_rows,
        "hosts": host_rows,
        "twins": pairing_rows,
        "release": release_rows,
        "fits": fit_rows,
        "dashboard": page_rows,
        "site": site_rows,
        "start": start_up_rows,
    }
    parser = argparse.ArgumentParser(prog="python -m validation.benchmarks", description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(parts), help="default: all")
    chosen = parser.parse_args().part
    for name in [chosen] if chosen else parts:
        print("\n| Measure | Value | Target | | Detail |\n|---|---|---|---|---|")
        for row in parts[name]():
            print(row, flush=True)


if __name__ == "__main__":
    main()
