"""The record of a shop's day, in examples and in whole random days against a simulator."""

import os
import random
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from msgspec import structs

from runtime import Event, InputError, Job, Shop, Solver, Stage, check
from runtime.formats import from_mapping
from runtime.output.plan_csv import plan_csv
from tests import shops
from tests.small_days import reasons, replan

SHOP = Shop(
    stages=[Stage(machines=["saw"]), Stage(machines=["oven", "kiln"])],
    jobs=[
        Job(id="a", times={"saw": 10, "oven": 10, "kiln": 30}),
        Job(id="b", times={"saw": 10, "oven": 10}),
    ],
)
MORNING = {"schedule": [{"job": j, "machine": m} for m in ("saw", "oven") for j in "ab"]}


def rows(result):
    return [(row.job, row.machine, row.start, row.end) for row in result.schedule]


def test_a_machine_stays_out_until_it_is_back_and_blocks_only_what_needs_it(solver):
    later = replan(solver, SHOP, replan(solver, SHOP, MORNING, 5, "oven:out"), 25)
    assert reasons(later) == {"b": "machine 'oven' is out, and no other can do it"}
    assert rows(later) == [("a", "saw", 0, 10), ("b", "saw", 10, 20), ("a", "kiln", 10, 40)]
    assert check(SHOP, later).violations == []
    assert ("b", "oven", 50, 60) in rows(replan(solver, SHOP, later, 50, "oven:back"))


def test_an_edit_changes_no_operation_that_is_over_but_one_that_is_running(solver):
    slower = [Job(id=job.id, times={**job.times, "saw": 15}) for job in SHOP.jobs]
    result = replan(solver, replace(SHOP, jobs=slower), solver.solve(SHOP, start=MORNING), 12)
    assert [(start, end) for _, machine, start, end in rows(result) if machine == "saw"] == [
        (0, 10),
        (10, 25),
    ]


def test_a_cancelled_job_keeps_its_machine_busy_until_that_is_back(solver, caplog):
    shop = replace(SHOP, jobs=SHOP.jobs[1:])
    result = replan(solver, shop, replan(solver, SHOP, MORNING, 2), 3)
    assert rows(result) == [("b", "saw", 10, 20), ("b", "oven", 20, 30)]
    assert "keeps machine 'saw' busy until 10" in caplog.text
    assert rows(replan(solver, shop, result, 4, "saw:back"))[0] == ("b", "saw", 4, 14)


def test_a_reported_end_puts_off_what_was_taken_as_begun(solver):
    result = replan(solver, SHOP, replan(solver, SHOP, MORNING, 25), 26, "a@saw:done=24")
    assert rows(result) == [
        ("a", "saw", 0, 24),
        ("b", "saw", 24, 34),
        ("a", "oven", 24, 34),
        ("b", "oven", 34, 44),
    ]


def test_an_operation_may_have_run_on_another_machine_or_out_of_turn(solver):
    assert ("a", "kiln", 11, 41) in rows(replan(solver, SHOP, MORNING, 12, "a@kiln:started=11"))
    result = replan(solver, SHOP, MORNING, 12, "b@saw:started=0", "a@saw:started=11")
    assert rows(result)[:2] == [("b", "saw", 0, 10), ("a", "saw", 11, 21)]


def test_a_job_that_was_overtaken_is_not_taken_as_made(solver, caplog):
    result = replan(solver, SHOP, MORNING, 5, "b@saw:started=2")
    assert rows(result)[:2] == [("b", "saw", 2, 12), ("a", "saw", 12, 22)]
    assert "Job 'a' is taken not to have been on machine 'saw' before job 'b'" in caplog.text


def test_a_failure_that_is_found_late_spoils_the_later_stages_too(solver):
    made = replan(solver, SHOP, MORNING, 35, "a@oven:done=20")
    result = replan(solver, SHOP, made, 40, "a@saw:failed")
    own = [(row.machine, row.start) for row in result.schedule if row.job == "a" and not row.failed]
    assert (own, check(SHOP, result).violations) == ([("saw", 40), ("oven", 50)], [])
    assert replan(solver, SHOP, result, 99, "b@oven:done").schedule == result.schedule


def test_an_operation_that_failed_is_done_again_before_the_job_goes_on(solver):
    result = replan(solver, SHOP, MORNING, 12, "a@saw:failed=40")
    own = [(row.machine, row.start, row.failed) for row in result.schedule if row.job == "a"]
    assert own == [("saw", 0, True), ("saw", 40, False), ("oven", 50, False)]
    assert check(SHOP, replan(solver, SHOP, result, 99)).violations == []


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("a:done", "say on which machine, as in a@saw"),
        ("b@kiln:done", "has no time on machine 'kiln'"),
        ("b@oven:started=4", "has not been on 'saw' yet"),
        ("b@oven:failed", "has not begun on machine 'oven'"),
        ("saw:at=1,2", "place cannot be said of a machine"),
    ],
)
def test_an_event_that_is_not_clear_is_a_question(solver, event, message):
    with pytest.raises(InputError, match=message):
        replan(solver, SHOP, MORNING, 5, event)


def test_the_check_judges_the_recorded_times(solver):
    evening = replan(solver, SHOP, MORNING, 99, "a@saw:done=15")
    checked = check(replace(SHOP, downtime={"saw": [(12, 14)]}), evening)
    assert (checked.cost, [(v.rule, v.id, v.excess) for v in checked.violations]) == (
        35,
        [("downtime", "a", 2)],
    )


def test_a_delay_is_recovered_from_a_result_without_a_record(solver):
    old = replan(solver, SHOP, MORNING, 5, "saw:late=20").to_dict()
    del old["record"]
    assert ("b", "saw", 30, 40) in rows(replan(solver, SHOP, old, 12))


SOLVER = Solver(workers=1)
durations = st.sampled_from([0, 1, 3, 7])
picks = st.integers(0, 99)


class ShopDay(RuleBasedStateMachine):
    """The floor follows the last schedule. `begun` and the machines' conditions are the truth."""

    @initialize(seed=st.integers(0, 10**6))
    def morning(self, seed):
        self.rng = random.Random(seed)
        whole = shops.document(seed, jobs=30)
        self.to_come = whole["jobs"][5:]
        self.spec = whole | {"jobs": whole["jobs"][:5]}
        self.stage_of = {m: n for n, stage in enumerate(whole["stages"]) for m in stage["machines"]}
        self.result = SOLVER.solve(self.spec, policy=False)
        self.now, self.begun, self.out, self.not_before = 0, {}, set(), {}

    def wait(self, duration):
        """Note what has started. An operation whose setup alone has begun may still be moved."""
        self.now += duration
        self.promised = set(self.result.schedule)
        for row in self.result.schedule:
            if row.start <= self.now:
                self.begun.setdefault((row.job, row.machine, row.start), row)

    def replan(self, *events):
        with tempfile.TemporaryDirectory() as folder:
            start = self.result
            if self.rng.random() < 0.5:
                start = Path(folder) / "plan.csv"
                start.write_bytes(plan_csv(from_mapping(self.spec), self.result))
            self.result = SOLVER.solve(
                self.spec, start=start, now=self.now, events=events, search=self.rng.random() < 0.2
            )

    @rule(duration=durations)
    def a_job_comes_in(self, duration):
        self.wait(duration)
        self.spec["jobs"] = self.spec["jobs"] + self.to_come[:1]
        del self.to_come[:1]
        self.replan()

    @rule(duration=durations, number=picks)
    def a_job_is_cancelled(self, duration, number):
        self.wait(duration)
        if len(jobs := list(self.spec["jobs"])) > 3:
            del jobs[number % len(jobs)]
            self.spec["jobs"] = jobs
        self.replan()

    @rule(duration=durations, number=picks, what=st.sampled_from(["out", "until", "late", "back"]))
    def a_machine_changes(self, duration, number, what):
        self.wait(duration)
        machine = list(self.stage_of)[number % len(self.stage_of)]
        self.out -= set() if what == "late" else {machine}
        if what == "out":
            self.out.add(machine)
            self.not_before.pop(machine, None)
        elif what == "back":
            self.not_before.pop(machine, None)
            self.take_off_cancelled_jobs(machine)
        else:
            self.not_before[machine] = self.now + 9
        fields = {"until": {"out": True, "until": self.now + 9}, "late": {"late": 9}}
        self.replan(Event(id=machine, **fields.get(what, {what: True})))

    def take_off_cancelled_jobs(self, machine):
        jobs = {job["id"] for job in self.spec["jobs"]}
        for key, row in self.begun.items():
            if row.machine == machine and row.job not in jobs:
                self.begun[key] = structs.replace(row, end=min(row.end, self.now))

    @rule(duration=durations, number=picks, fails=st.booleans())
    def a_running_operation_fails_or_overruns(self, duration, number, fails):
        self.wait(duration)
        jobs = {job["id"] for job in self.spec["jobs"]}
        running = [
            key
            for key, row in self.begun.items()
            if row.end > self.now and row.job in jobs and not row.failed
        ]
        if not running:
            self.replan()
            return
        key = running[number % len(running)]
        row = self.begun[key]
        end = self.now if fails else row.end + 4
        if end == row.start:
            self.replan()
            return
        self.begun[key] = structs.replace(row, end=end, failed=fails)
        self.not_before.pop(row.machine, None)
        self.replan(Event(id=row.job, by=row.machine, left=end, failed=fails))

    @invariant()
    def the_past_stays_and_nothing_else_is_put_into_it(self):
        jobs = {job["id"] for job in self.spec["jobs"]}
        assert {row for row in self.begun.values() if row.job in jobs} <= set(self.result.schedule)
        for row in self.result.schedule:
            is_new = (row.job, row.machine, row.start) not in self.begun
            if is_new and self.result.record and row not in self.promised and row.end > row.start:
                assert row.machine not in self.out
                assert row.start - row.setup >= max(self.now, self.not_before.get(row.machine, 0))

    @invariant()
    def a_machine_does_one_thing_at_a_time(self):
        all_rows = set(self.result.schedule) | set(self.begun.values())
        for machine in self.stage_of:
            clock = 0
            for row in sorted(
                (r for r in all_rows if r.machine == machine and r.end > r.start),
                key=lambda r: r.start,
            ):
                assert row.start - row.setup >= clock
                clock = row.end

    @invariant()
    def each_job_passes_each_stage_once_and_in_order_or_is_listed(self):
        for job in self.spec["jobs"]:
            own = [row for row in self.result.schedule if row.job == job["id"]]
            own.sort(key=lambda row: (self.stage_of[row.machine], row.start))
            assert all(a.end <= b.start for a, b in pairwise(own))
            passed = [self.stage_of[row.machine] for row in own if not row.failed]
            needed = sorted({self.stage_of[machine] for machine in job["times"]})
            if job["id"] in reasons(self.result):
                blocked = needed[len(passed)]
                assert {m for m in job["times"] if self.stage_of[m] == blocked} <= self.out
                needed = needed[: len(passed)]
            assert passed == needed

    @invariant()
    def the_check_agrees(self):
        checked = check(self.spec, self.result)
        assert checked.cost == pytest.approx(self.result.cost)
        assert {violation.rule for violation in checked.violations} <= {"downtime"}


TestShopDay = pytest.mark.slow(ShopDay.TestCase)
TestShopDay.settings = settings(
    max_examples=int(os.environ.get("PARCO_DAYS", 40)), stateful_step_count=20
)
