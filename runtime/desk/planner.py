"""Make and check a day's plans, with the margin and the early start that its setup asks for."""

from msgspec import structs

from runtime.desk import timing_wishes
from runtime.desk.hand_moves import as_plan
from runtime.desk.intake import Intake
from runtime.desk.state import Inputs, Planned
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.plan_input import PlanInput
from runtime.model.result import Result
from runtime.notices import collected, notice, silenced
from runtime.solving.control import Control
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline


class Planner:
    """Runs one action's solves.

    Attributes:
        instance: The one that is being solved, to show the best plan so far with.
    """

    def __init__(self, intake: Intake, pipeline: Pipeline, control: Control) -> None:
        self.control = control
        self.instance: Instance | None = None
        self._intake = intake
        self._pipeline = pipeline

    def check(self, inputs: Inputs, plan: PlanInput) -> Planned:
        """Time a plan, and find the rules that it breaks."""
        return self.solve(inputs, SolveOptions(plans=(plan,), checks=True))

    def solve(self, inputs: Inputs, options: SolveOptions) -> Planned:
        """Solve with the margin. If tasks are then in trouble, solve again without theirs."""
        with collected() as notices:
            result = self._solve_once(inputs, options)
        in_trouble = timing_wishes.tasks_in_trouble(result) - set(inputs.edits.without_margin)
        if inputs.setup.margin and in_trouble and not self.control.stop.is_set():
            exempt = sorted([*inputs.edits.without_margin, *in_trouble])
            inputs = structs.replace(
                inputs, edits=structs.replace(inputs.edits, without_margin=exempt)
            )
            with collected() as notices:
                result = self._solve_once(inputs, options)
            if saved := in_trouble - timing_wishes.tasks_in_trouble(result):
                notices.append(f"These fit only without the margin: {', '.join(sorted(saved))}.")
        for text in notices:
            notice(text)
        return Planned(inputs, result)

    def _solve_once(self, inputs: Inputs, options: SolveOptions) -> Result:
        self.instance = instance = self._intake.read(inputs).instance
        if not isinstance(instance, Fleet):
            return self._pipeline.solve([instance], options, self.control)[0]
        fleet = timing_wishes.with_margin(
            instance, inputs.setup.margin, inputs.edits.without_margin
        )
        (result,) = self._pipeline.solve([fleet], options, self.control)
        if inputs.setup.leaves_early and not options.waves:
            return self._leaving_early(fleet, result)
        return result

    def _leaving_early(self, fleet: Fleet, result: Result) -> Result:
        """The same plan with earlier times, unless that breaks a rule such as a longest day."""
        early = timing_wishes.leaving_early(fleet, result)
        options = SolveOptions(plans=(as_plan(result),), checks=True)
        with silenced():
            (on_time,) = self._pipeline.solve([fleet], options, Control())
            (checked,) = self._pipeline.solve([early], options, Control())
        if len(checked.violations or ()) > len(on_time.violations or ()):
            notice("Leaving early would break a rule, so the vehicles leave as planned.")
            return result
        return structs.replace(result, routes=checked.routes, cost=checked.cost)
