"""The leads of every forecast."""

from dataclasses import replace

import numpy as np

from skyedge.records import Curve

# Finer where warnings are raised.
LEADS_S = np.concatenate([np.arange(0, 300, 10), np.arange(300, 901, 30)])
LEADS_S.flags.writeable = False


def later(curve: Curve, age_s: float) -> Curve:
    """The same forecast, with its leads counted from that much later. Its end is held."""
    names = "csi", "csi_p10", "csi_p90", "p_shade", "ghi", "pv_w"
    old = {name: values for name in names if (values := getattr(curve, name)) is not None}
    leads_s = curve.leads_s
    return replace(curve, **{name: np.interp(leads_s + age_s, leads_s, old[name]) for name in old})
