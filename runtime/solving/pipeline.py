"""From instances to checked results: the policy stage, and then the search stage."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from runtime.arrays import F32, Array, stack
from runtime.dispatch import DISPATCH
from runtime.dispatch.view import WaveView
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.paper_problems import GENERAL_FORM
from runtime.model.plan import Plan
from runtime.model.result import Result
from runtime.notices import silenced
from runtime.problems import network_name
from runtime.solving.control import Control
from runtime.solving.initial_plan import plan_from_rollout
from runtime.solving.model_cache import ModelCache
from runtime.solving.options import SolveOptions
from runtime.solving.policy_stage import PolicyOutput, PolicyStage, group_by_shape
from runtime.solving.relaxation import is_worth_relaxing
from runtime.solving.search_stage import SearchStage
from runtime.solving.searches import SEARCHES, choose_search, load_search

if TYPE_CHECKING:
    from runtime.solving.dispatching import Networks


class Pipeline:
    """Solves instances with one set of models on one device. Threads may share a pipeline."""

    def __init__(
        self, artifacts: Path | None = None, gpu: int | None = None, engine: str | None = None
    ) -> None:
        self.cache = ModelCache(artifacts, gpu, engine)
        self._policy_stage = PolicyStage(self.cache)

    def solve(
        self, instances: Sequence[Instance], options: SolveOptions, control: Control, cores: int = 1
    ) -> list[Result]:
        """Run both stages. Under a time limit, each instance is searched on so many `cores`."""
        outputs = self.run_policy(instances, options, control)
        return [self.finish(output, options, control, cores) for output in outputs]

    def run_policy(
        self, instances: Sequence[Instance], options: SolveOptions, control: Control
    ) -> list[PolicyOutput]:
        """Run the first stage on all instances, and give its outputs in their order."""
        outputs: dict[int, PolicyOutput] = {}
        for positions in group_by_shape(instances):
            group = [instances[position] for position in positions]
            self.load(group[0], options)
            group_outputs = self._policy_stage.run(group, options, control)
            outputs.update(zip(positions, group_outputs, strict=True))
        return [outputs[position] for position in range(len(instances))]

    def finish(
        self, output: PolicyOutput, options: SolveOptions, control: Control, cores: int = 1
    ) -> Result:
        """Run the second stage on one instance. A plan that the user gave replaces the policy's."""
        if options.waves:
            from runtime.solving.dispatching import dispatch

            networks = self.networks(options, control)
            return dispatch(output.instance, options, networks, control, cores)
        if options.plans is None:
            return SearchStage(output, options, control).run(cores)
        from runtime.solving import replanning

        plan = replanning.plan_for(output.instance, options.plans)
        if options.checks:
            return replanning.check_plan(output.instance, plan)
        return replanning.replan(output.instance, plan, options, cores, control)

    def networks(self, options: SolveOptions, control: Control) -> "Networks":
        """The networks as a wave needs them. The policy then runs on what is left of the day."""
        from runtime.solving.dispatching import Networks

        def price(view: WaveView[Array]) -> F32:
            (outputs,) = self.cache.backend(DISPATCH).encode(stack([view]))
            return outputs[0]

        def first_plan(rest: Fleet) -> tuple[Plan | None, int]:
            if not options.policy:
                return None, 0
            for_policy = SolveOptions(options.time_limit, options.samples, options.seed)
            with silenced():  # That a short time limit skips the policy is no news at each wave.
                rollout = self._policy_stage.run([rest], for_policy, control)[0].rollout
            if rollout.plan is None:
                return None, 0
            return plan_from_rollout(rest, rollout.plan, finished=False), rollout.steps

        return Networks(price, first_plan)

    def load(self, instance: Instance, options: SolveOptions) -> None:
        """Load what an instance needs, so that it does not count against the time limit."""
        if options.checks:
            return
        # This refuses an unknown rule even without a search, since insertion may mend the plan.
        search = choose_search(instance, options.plans is not None or bool(options.waves))
        for_a_wave = {GENERAL_FORM: options.waves and options.policy, DISPATCH: options.history}
        for network, is_needed in for_a_wave.items():
            if is_needed:
                self.cache.borrow_if_missing(network)
                self.cache.backend(network)
        if options.runs_policy:
            self.cache.backend(network_name(instance))
        if options.search:
            load_search(search)
            if options.plans is None and is_worth_relaxing(instance):
                load_search("trips")

    def prepare(self, cores: int, report: Callable[[float], None] = lambda share: None) -> None:
        """Load every model and every search, and compile what is not in the cache."""
        from runtime.solving import warmup

        self.cache.load_all()
        warmup.compile_searches(SEARCHES, cores, report)
        for name in SEARCHES:
            load_search(name)
