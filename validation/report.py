"""The suite's results as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
from html import escape

from validation.checks import Check, Section

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b2430 }
body { max-width: 1100px; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; margin: 1em 0 }
th, td { text-align: left; padding: 3px 10px; border-bottom: 1px solid #e4e8ee }
img { max-width: 100% } h2 { margin-top: 2em } a { color: #0065a0 }
.failed { background: #ffe0d0; font-weight: 600 }
"""


def html_report(sections: list[Section], form: str) -> str:
    total, failed = (sum(len(getattr(s, kind)) for s in sections) for kind in ("checks", "failed"))
    verdict = f"{failed} of {total} checks failed" if failed else f"All {total} checks passed"
    contents = "".join(
        f'<li><a href="#s{k}">{escape(s.title)}</a>{" <b class=failed>failed</b>" * bool(s.failed)}'
        for k, s in enumerate(sections)
    )
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        f"<title>Validation of mesa-viralsir</title><style>{_STYLE}</style>"
        f"<h1>Validation of mesa-viralsir</h1>"
        f"<p><b>{verdict}</b> ({escape(form)}).<ol>{contents}</ol>"
        + "".join(_section(number, section) for number, section in enumerate(sections))
    )


def _section(number: int, section: Section) -> str:
    headings = ("Check", "Ours", "Expected", "Difference", "Tolerance", "")
    images = (
        f'<img alt="{escape(name)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        for name, png in section.figures.items()
    )
    return (
        f'<h2 id="s{number}">{escape(section.title)}</h2><p>{escape(section.text)}<table><tr>'
        + "".join(f"<th>{heading}" for heading in headings)
        + "".join(map(_row, section.checks))
        + f"</table>{''.join(images)}"
    )


def _row(check: Check) -> str:
    cells = "".join(f"<td>{escape(text)}" for text in check[:-1])
    return f"<tr>{cells}<td>passed" if check.passed else f'<tr class="failed">{cells}<td>FAILED'
