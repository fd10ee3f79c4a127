"""A score as one HTML file that needs no network."""

import base64
from html import escape

from skyedge.verification import plots
from skyedge.verification.score import Score
from skyedge.verification.tables import (
    Rows,
    lead_rows,
    main_leads,
    ramp_rows,
    reliability_rows,
    remarks,
)

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white;
       max-width: 66rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: 0 }
h2 { font-size: 1.2rem; margin: 2rem 0 .5rem }
p { margin: .4rem 0; color: #444 }
img { width: 100% }
.wide { overflow-x: auto; margin: .8rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .2rem .9rem; text-align: right; border-bottom: 1px solid #ddd }
"""


def report_html(score: Score) -> str:
    run = score.run
    title = escape(f"{run.site.name}: {run.method} against {score.column}")
    parts = [
        f"<h1>{title}</h1>",
        f"<p>A skyedge replay of {sum(run.frames.values())} frames.</p>",
        *(f"<p>{escape(remark)}</p>" for remark in remarks(score)),
        "<h2>By lead</h2>",
        _picture(plots.by_lead(score), "RMSE, skill and coverage by lead, as in the table below"),
        _table(lead_rows(main_leads(score.leads))),
        f"<details><summary>Every lead</summary>{_table(lead_rows(score.leads))}</details>",
        "<p>A skill of 0 is no better than the baseline, and 1 is perfect. A positive bias is a"
        " forecast that is too high. The band should hold 80% of the readings.</p>",
    ]
    if score.ramps:
        parts += [
            "<h2>Warnings</h2>",
            f"<p>A ramp is a change of {run.ramps.change:g} in clear-sky index within"
            f" {run.ramps.within_s:g} s. Each warning is judged as it was first raised.</p>",
            _table(ramp_rows(score)),
        ]
    if score.reliability:
        parts += [
            "<h2>Reliability</h2>",
            _picture(plots.reliability(score), "A reliability diagram, as in the table below"),
            _table(reliability_rows(score)),
        ]
    parts += [
        "<h2>The most changeable stretch</h2>",
        _picture(plots.over_time(score), "Readings over time, with the forecasts made for them"),
    ]
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style>\n" + "\n".join(parts) + "\n</html>\n"
    )


def _picture(svg: bytes, description: str) -> str:
    data = base64.b64encode(svg).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{data}">'


def _table(rows: Rows) -> str:
    lines = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * len(rows), rows, strict=False)
    )
    return (
        '<div class="wide"><table>'
        + "".join(f"<tr>{line}</tr>" for line in lines)
        + "</table></div>"
    )
