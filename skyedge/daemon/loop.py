"""The daemon's loop: take a frame and the readings, forecast, hand the report to each output."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

from skyedge.config import Settings
from skyedge.daemon.board import Board
from skyedge.daemon.camera_desk import CameraDesk
from skyedge.daemon.clock import Clock, ClockWatch
from skyedge.daemon.day_book import DayBook
from skyedge.daemon.drills import Drills
from skyedge.daemon.forecaster import Forecaster
from skyedge.daemon.limiting import Limiting
from skyedge.daemon.notify import notify
from skyedge.daemon.outlook_worker import OutlookWorker
from skyedge.daemon.output_thread import OutputThread
from skyedge.daemon.parts import Camera, Meter
from skyedge.daemon.recorder import Every, Recalled, Recorder
from skyedge.daemon.restoring import PARTS, restored
from skyedge.daemon.running_score import RunningScore
from skyedge.daemon.side_jobs import SideJobs
from skyedge.nowcast.nowcaster import Nowcaster
from skyedge.outputs.report import Health, Report
from skyedge.outputs.sentences import describe_event, describe_status
from skyedge.records import Frame, Nowcast, Problem, Reading, Status
from skyedge.solar.ephemeris import Ephemeris
from skyedge.verification.verdicts import Judge

log = logging.getLogger(__name__)

SAVE_LEARNED_EVERY_S = 900
READ_BOARD_EVERY_S = 10


class Daemon:
    """Owns no resource and starts no thread: `wiring` opens and closes the parts."""

    def __init__(
        self,
        settings: Settings,
        *,
        new_nowcaster: Callable[[], Nowcaster],
        ephemeris: Ephemeris,
        camera: Camera,
        meter: Meter | None,
        lanes: Sequence[OutputThread],
        recorder: Recorder | None,
        outlook: OutlookWorker | None,
        limiting: Limiting | None,
        days: DayBook,
        desk: CameraDesk,
        drills: Drills,
        clock: Clock,
        board: Board,
    ) -> None:
        self.lanes = lanes
        self._jobs = SideJobs()
        self._days, self._desk = days, desk
        self._new_nowcaster = new_nowcaster
        self._camera = camera
        self._meter = meter
        self._recorder = recorder
        self._outlook = outlook
        self.limiting = limiting
        self._drills = drills
        self._latest: Report | None = None
        self._clock = clock
        self._board = board
        recalled = recorder.recall() if recorder else Recalled()
        self._learned = recalled.learned
        self._clock_watch = ClockWatch(clock, settings.clock, board)
        self._forecaster = Forecaster(self._restored, camera, ephemeris, clock, self._clock_watch)
        self._forecaster.disown(recalled.uncleared)
        self._score = RunningScore(ephemeris, settings.plant, recalled.tallies, recalled.sums)
        self._judge = Judge(settings.ramps.change)
        self._origin = settings.origin
        self._learned_due = Every(SAVE_LEARNED_EVERY_S, clock.monotonic_s)
        self._board_due = Every(READ_BOARD_EVERY_S, clock.monotonic_s)
        self._vitals = board.vitals()
        self._readings: list[Reading] = []
        self._sequence = 0
        self._status: Status | None = None
        self._problems: tuple[Problem, ...] = ()

    def turn(self) -> None:
        """Takes well under a second if no frame comes, by day or night."""
        notify("WATCHDOG=1")
        readings = self._meter.take() if self._meter else []
        if self.limiting:
            readings = self.limiting.marked(readings)
        if self._clock_watch.problem is None:
            self._readings += readings
        if result := self._forecaster.next(readings):
            nowcast, frame = result
            self._report(nowcast, frame)
            if nowcast.status is Status.VALID and self._learned_due():
                self._remember()
        with self._jobs.contained("The camera check"):
            if result and result[1]:
                self._desk.see(self._forecaster.nowcaster, result[0], result[1])
            if self._desk.apply_changes(self._forecaster.nowcaster):
                self._remember()
        if self.limiting and self._latest:
            with self._jobs.contained("The limiter"):
                self.limiting.turn(self._latest)

    def finish(self) -> None:
        """Clears standing warnings and hands what was learned to the store."""
        self._drills.stop()
        if self.limiting and self._latest:
            self.limiting.release(self._latest)
        self._report(self._forecaster.without_frame(Status.STALE), None)
        self._remember()

    def _restored(self, failures: int) -> Nowcaster:
        # If it fails again and again, what it had learned may be the cause: ever less is restored.
        parts = len(PARTS) - max(failures - 1, 0)
        nowcaster, is_whole = restored(self._new_nowcaster, self._learned, parts)
        if self._recorder and not is_whole and self._recorder.learned_path.exists():
            self._recorder.set_aside(self._recorder.learned_path)
        return nowcaster

    def _remember(self) -> None:
        if self._forecaster.failures:
            return
        with self._jobs.contained("Saving what was learned"):
            state = self._forecaster.nowcaster.learned_state()
            self._learned = [{name: array.copy() for name, array in state.items()}]
            if self._recorder:
                self._recorder.keep_learned(self._learned[0])

    def _report(self, nowcast: Nowcast, frame: Frame | None) -> None:
        self._sequence += 1
        now = self._clock.steady()
        vetted = map(self._forecaster.nowcaster.vetted, self._readings)
        readings, self._readings = tuple(reading for reading in vetted if reading), []
        report = Report(nowcast, now, self._sequence, frame=frame, readings=readings)
        with self._jobs.contained("Joining the outlook"):
            report = replace(
                report, outlook=self._outlook.joined(nowcast) if self._outlook else None
            )
        with self._jobs.contained("The day's energy"):
            report = replace(report, energy=self._days.note(nowcast, readings, report.outlook))
        with self._jobs.contained("The drill"):
            nowcast = self._drills.laid_over(nowcast, now())
        report = replace(report, nowcast=nowcast, origin=self._origin)
        with self._jobs.contained("The running score"):
            report = self._scored(report)
        report = replace(report, health=self._health(nowcast))
        if self.limiting:
            report = replace(report, limit=self.limiting.limit)
        self._latest = report
        for lane in self.lanes:
            lane.offer(report)
        self._log_changes(report)

    def _scored(self, report: Report) -> Report:
        score, judge, now_s = self._score, self._judge, report.now().timestamp()
        for reading in report.readings:
            score.observe(reading)
        score.note(report.nowcast)
        settled = judge.see(report.nowcast)
        score.count_warnings(now_s, settled, missed=judge.has_missed)
        changed = score.take_changed(), score.week.take_changed(), settled
        if self._recorder:
            for rows in changed:
                self._recorder.keep_scores(rows)
        return replace(
            report,
            week=score.week.record(now_s),
            scores=score.scores(now_s),
            verdicts=judge.verdicts,
            outcome_counts=dict(judge.outcome_counts),
        )

    def _health(self, nowcast: Nowcast) -> Health:
        if self._board_due():
            self._vitals = self._board.vitals()
        meter_problem = self._meter.problem if self._meter else None
        return Health(
            problems=(
                *self._forecaster.problems,
                *nowcast.problems,
                *([meter_problem] if meter_problem else []),
                *(self._outlook.problems if self._outlook else ()),
                *(problem for lane in self.lanes for problem in lane.problems),
                *(self.limiting.problems if self.limiting else ()),
                *self._jobs.problems,
                *self._vitals.problems,
            ),
            frames_skipped=self._camera.skipped,
            board_temperature_c=self._vitals.temperature_c,
            under_voltage=self._vitals.under_voltage,
            clock_synchronised=self._clock_watch.synchronised,
        )

    def _log_changes(self, report: Report) -> None:
        nowcast, problems = report.nowcast, report.health.problems
        if nowcast.status is not self._status:
            self._status = nowcast.status
            log.info("%s", describe_status(nowcast))
            notify(f"STATUS={describe_status(nowcast)}")
        before = {problem.code for problem in self._problems}
        for problem in problems:
            if problem.code not in before:
                log.warning("%s: %s", problem.code, problem.message)
        for code in sorted(before - {problem.code for problem in problems}):
            log.info("%s is over", code)
        self._problems = problems
        for event in nowcast.events:
            if event.event != "updated":
                log.info("%s", describe_event(event))
