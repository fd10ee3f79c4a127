"""A score as rows of text, for the terminal and for the report. The first row is the header."""

import math

from skyedge.verification.score import LeadErrors, Score

Rows = list[list[str]]

_USUAL_LEADS_S = (30, 60, 120, 180, 300, 600, 900)
# Fewer pairs than this share of the best lead's are what is left over between coarse readings.
_ENOUGH_SHARE = 0.2


def well_filled(leads: list[LeadErrors]) -> list[LeadErrors]:
    most = max(lead.pairs for lead in leads)
    return [lead for lead in leads if lead.pairs >= _ENOUGH_SHARE * most]


def main_leads(leads: list[LeadErrors]) -> list[LeadErrors]:
    filled = well_filled(leads)
    usual = [lead for lead in filled if lead.lead_s in _USUAL_LEADS_S]
    return usual if len(usual) >= 5 else filled


def lead_rows(leads: list[LeadErrors]) -> Rows:
    header = ["lead s", "pairs", "answered", "RMSE", "MAE", "bias", "skill", "over mix"]
    return [[*header, "pinball", "in band"]] + [
        [
            str(lead.lead_s),
            str(lead.pairs),
            _text(lead.answered, ".0%"),
            *(_text(error, ".1f") for error in (lead.rmse, lead.mae, lead.bias)),
            *(_text(skill, ".2f") for skill in (lead.skill, lead.skill_over_mix)),
            _text(lead.pinball, ".1f"),
            _text(lead.coverage, ".0%"),
        ]
        for lead in leads
    ]


def ramp_rows(score: Score) -> Rows:
    header = ["ramps", "measured", "warned", "false", "precision", "recall", "F1"]
    return [[*header, "median lead s", "false an hour", "missed"]] + [
        [
            direction,
            *(str(len(each)) for each in (ramps.ramps_s, ramps.hits, ramps.false)),
            *(_text(share, ".2f") for share in (ramps.precision, ramps.recall, ramps.f1)),
            _text(ramps.median_lead_s, ".0f"),
            _text(ramps.false_an_hour, ".2f"),
            str(len(ramps.ramps_s) - len(ramps.hits)),
        ]
        for direction, ramps in score.ramps.items()
    ]


def reliability_rows(score: Score) -> Rows:
    return [["chance of shade", "shade came", "cases"]] + [
        [f"{each.chance:.0%}", f"{each.came:.0%}", str(each.cases)] for each in score.reliability
    ]


def remarks(score: Score) -> list[str]:
    """What a reader must know to judge the figures."""
    lines = [
        f"Errors are in {score.unit}. Skill is over smart persistence, and over the meter alone:"
        " its best mix with the recent mean."
    ]
    if score.run.truth is None:
        lines.append("Both baselines use the readings; this replay did not (replay --truth).")
    if doubts := score.run.doubts:
        minutes = sum(doubt.end_s - doubt.start_s for doubt in doubts) / 60
        codes = ", ".join(sorted({doubt.code for doubt in doubts}))
        lines.append(
            f"Left out: {minutes:.0f} min in which the replay doubted the meter ({codes})."
        )
    if not score.ramps:
        lines.append(
            f"Ramps are not scored: readings are over {score.run.ramps.within_s:.0f} s apart."
        )
    return lines


def as_text(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _text(value: float, form: str) -> str:
    return format(value, "z" + form) if math.isfinite(value) else "–"
