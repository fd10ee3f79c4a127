"""Forecasts from a recording: python examples/print_warnings.py skyedge.toml"""

import sys

import skyedge

settings = skyedge.load_settings(sys.argv[1])
nowcaster = skyedge.Nowcaster(settings)
for frame in skyedge.open_recording(settings):
    nowcast = nowcaster.step(frame)
    if curve := nowcast.curve:
        print(nowcast.issued, "index in 60 s:", curve.csi[curve.leads_s == 60].item())
    for ramp in nowcast.events:
        print(nowcast.issued, ramp.event, ramp.direction, "at", ramp.start)
