"""A limit writer and its inverter, on a clock that moves 5 s with each limit."""

from datetime import timedelta

from skyedge.config.limiter import LimiterSettings
from skyedge.limiter.claim import ClaimFile
from skyedge.limiter.inverter import SunSpecLimit
from skyedge.limiter.writer import LimitWriter
from skyedge.outputs.report import Report
from skyedge.records import PowerLimit, Reading
from tests.support.reports import NOON, Present, nowcast


class Bench:
    def __init__(self, inverter, link, folder, **keys):
        self.inverter, self.link, self.now_s = inverter, link, 0
        self.settings = LimiterSettings(via="sunspec", **keys)
        self.file, self._nowcast = ClaimFile(folder / "claim.json"), nowcast()
        inverter.now_s = lambda: self.now_s
        self.restart()

    def restart(self):
        """As after a kill: only the disk remembers."""
        self.file.close()
        limit = SunSpecLimit(self.link, None, self.settings, 5000, self.file)
        self.writer = LimitWriter(limit, self.settings, lambda: self.now_s)

    def ask(self, limit_w, reading_w=None):
        """Returns the output, to the nearest 10 W."""
        self.now_s += 5
        limit = PowerLimit(NOON, NOON + timedelta(minutes=2), limit_w, 0, self.settings.dry_run)
        reading = Reading(NOON, self.output_w() if reading_w is None else reading_w, "power")
        report = Report(self._nowcast, Present(), readings=(reading,), limit=lambda: limit)
        self.writer.publish(report)
        return self.output_w()

    def output_w(self):
        return round(getattr(self.inverter, "output_w", lambda: 5000)(), -1)

    @property
    def problems(self):
        return [problem.code for problem in self.writer.problems]
