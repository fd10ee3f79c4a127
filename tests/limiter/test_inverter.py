from contextlib import ExitStack
from datetime import timedelta

import pytest

from skyedge.config import Settings
from skyedge.config.limiter import LimiterSettings
from skyedge.config.meter import ModbusLinkSettings
from skyedge.doctor.limiter import check_limiter
from skyedge.fieldbus.modbus import ModbusLink
from skyedge.limiter.inverter import SunSpecLimit
from skyedge.limiter.writer import FIRST_REST_S, LimitWriter
from skyedge.outputs.report import Report
from skyedge.records import PowerLimit, Reading
from tests.support.inverter import ObedientInverter, SunSpecInverter
from tests.support.reports import NOON, Present, nowcast
from tests.support.roof import AUSTIN

BOTH_MODELS = pytest.mark.parametrize("model", [123, 704])


class Bench:
    """A writer and its inverter, on a clock that moves 5 s with each limit."""

    def __init__(self, inverter, link, **keys):
        self.inverter, self.link, self.now_s = inverter, link, 0
        self.settings = LimiterSettings(via="sunspec", **keys)
        inverter.now_s = lambda: self.now_s
        self.restart()

    def restart(self):
        limit = SunSpecLimit(self.link, None, self.settings, 5000)
        self.writer = LimitWriter(limit, self.settings, lambda: self.now_s)

    def ask(self, limit_w, reading_w=None):
        """Returns the output."""
        self.now_s += 5
        limit = PowerLimit(NOON, NOON + timedelta(minutes=2), limit_w, 0, self.settings.dry_run)
        reading = Reading(NOON, self.output_w() if reading_w is None else reading_w, "power")
        self.writer.publish(Report(nowcast(), Present(), readings=(reading,), limit=lambda: limit))
        return self.output_w()

    def output_w(self):
        return round(getattr(self.inverter, "output_w", lambda: 5000)())

    @property
    def problems(self):
        return [problem.code for problem in self.writer.problems]


@pytest.fixture
def bench():
    with ExitStack() as stack:

        def make(inverter, **keys):
            stack.enter_context(inverter)
            link = ModbusLink(ModbusLinkSettings(host="127.0.0.1", port=inverter.port))
            stack.callback(link.close)
            return Bench(inverter, link, **keys)

        yield make


@BOTH_MODELS
def test_limit_is_of_the_inverters_own_maximum_and_lapses_by_itself(bench, model):
    roof = bench(ObedientInverter(model, maximum_w=10_000))
    assert roof.ask(2500) == 2500
    assert roof.inverter.written[-3:] == [roof.inverter.timer, "WMaxLimPct", roof.inverter.switch]
    roof.now_s += 119
    assert roof.output_w() == 2500
    roof.now_s += 1
    assert roof.output_w() == 5000


@BOTH_MODELS
def test_only_the_percentage_is_written_again_and_a_steady_one_seldom(bench, model):
    roof = bench(ObedientInverter(model))
    roof.ask(3000)
    roof.inverter.written.clear()
    assert {roof.ask(3000) for _ in range(120)} == {3000}
    assert len(roof.inverter.written) == 15
    assert [roof.ask(limit_w) for limit_w in (2700, None, None, 3300)] == [2700, 5000, 5000, 3300]
    assert roof.inverter.written == ["WMaxLimPct"] * 18


def test_fronius_gets_the_switch_with_each_limit(bench):
    roof = bench(ObedientInverter(maker="Fronius"))
    assert [roof.ask(limit_w) for limit_w in (3000, 2700, None)] == [3000, 2700, 5000]


@BOTH_MODELS
def test_exit_releases_and_puts_the_settings_back(bench, model):
    roof = bench(inverter := ObedientInverter(model, exponent=0))
    assert roof.ask(3010) == 3000
    roof.writer.close()
    assert (inverter.get(inverter.switch), inverter.get(inverter.timer)) == (0, 0)
    roof.now_s += 500
    assert (roof.output_w(), inverter.get("WMaxLimPct")) == (5000, 100)


@BOTH_MODELS
@pytest.mark.parametrize("flaw", ["absent", "deaf", "locked"])
@pytest.mark.parametrize("insists", [False, True])
def test_inverter_without_a_working_timer_is_refused_unless_the_user_insists(
    bench, model, flaw, insists
):
    inverter = ObedientInverter(model, timer=flaw != "absent")
    getattr(inverter, flaw, set()).add(inverter.timer)
    roof = bench(inverter, allow_no_revert=insists)
    expected = (3000, []) if insists else (5000, ["limiter_no_revert"])
    assert (roof.ask(3000), roof.problems) == expected


def test_inverter_that_would_revert_to_nothing_is_refused(bench):
    roof = bench(ObedientInverter(704))
    roof.inverter.deaf.add("WMaxLimPctRvrt")
    assert (roof.ask(3000), roof.problems) == (5000, ["limiter_refused"])


def test_without_a_timer_the_next_start_lifts_what_a_crash_left(bench):
    roof = bench(ObedientInverter(timer=False), allow_no_revert=True)
    roof.ask(3000)
    roof.restart()
    roof.ask(None)
    assert roof.ask(None) == 5000


def test_lapsed_limit_that_stays_on_show_does_not_block_the_next_start(bench):
    roof = bench(ObedientInverter())
    roof.inverter.shows_lapsed = True
    roof.ask(3000)
    roof.restart()
    for _ in range(120):
        roof.ask(None)
    assert (roof.ask(2400), roof.problems) == (2400, [])


@pytest.mark.parametrize("first", [None, 3000])
def test_another_controllers_limit_is_never_lifted(bench, first):
    roof = bench(inverter := ObedientInverter())
    roof.ask(first)
    for name, value in ((inverter.timer, 0), ("WMaxLimPct", 2000), (inverter.switch, 1)):
        inverter.command(name, value)
    inverter.written.clear()
    assert {roof.ask(limit_w) for limit_w in [2900, None, 600] * 20} == {1200}
    assert roof.problems == ["limiter_overruled"]
    roof.writer.close()
    assert inverter.written == []


def test_dry_run_writes_nothing_but_tells_what_would_be_refused(bench):
    roof = bench(ObedientInverter(timer=False), dry_run=True)
    assert (roof.ask(3000), roof.problems) == (5000, ["limiter_no_revert"])
    roof.writer.close()
    assert roof.inverter.written == []


@pytest.mark.parametrize("models", [(1, 103), (1, 103, 123)])
def test_inverter_with_no_usable_limit_is_named(bench, models):
    roof = bench(SunSpecInverter(models))
    roof.ask(3000)
    assert (roof.problems, roof.inverter.writes) == (["limiter_refused"], [])


def test_lost_connection_ends_in_a_release_and_a_rest(bench):
    roof = bench(ObedientInverter())
    roof.ask(3000)
    roof.inverter.stop()
    roof.ask(2900)
    assert roof.problems == ["limiter_unreachable"]
    roof.inverter.start()
    assert roof.ask(2800) == 5000
    roof.now_s += FIRST_REST_S
    assert (roof.ask(2700), roof.problems) == (2700, [])


@pytest.mark.parametrize(("timer", "verdict"), [(True, "ok"), (False, "FIX")])
def test_doctor_tells_whether_the_inverter_is_fit_without_writing(timer, verdict):
    with ObedientInverter(timer=timer) as inverter:
        meter = {"source": "sunspec", "host": "127.0.0.1", "port": inverter.port}
        tables = {"plant": {"peak_w": 6000}, "meter": meter, "limiter": {"via": "sunspec"}}
        (finding,) = check_limiter(Settings.model_validate({"site": AUSTIN} | tables))
    assert (finding.verdict, inverter.written) == (verdict, [])


def test_inverter_that_falls_asleep_is_no_problem(bench):
    roof = bench(ObedientInverter())
    roof.ask(3000)
    roof.inverter.stop()
    for _ in range(30):
        roof.ask(None, reading_w=0)
    assert roof.problems == []
