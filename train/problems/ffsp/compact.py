"""The compact network for flow shops: the layers that embed their features."""

from functools import partial

import torch
from torch import Tensor, nn

from runtime.problems.ffsp.environment import FfspState
from runtime.problems.ffsp.scaled import ScaledFfsp
from train.compact import CompactPolicy, Observation
from train.config import Network
from train.layers import mlp
from train.matnet import MatrixEncoder
from train.problems.ffsp.estimates import estimate_timing, pruned_operations
from train.problems.ffsp.instance_features import (
    JOB_FEATURES,
    MACHINE_FEATURES,
    OPERATION_FEATURES,
    Memory,
    averaging_weights,
    encoder_input,
    static_data,
)
from train.problems.ffsp.step_features import (
    DUE_DATE_FEATURES,
    HEURISTIC_WEIGHTS,
    JOB_STATE_FEATURES,
    MACHINE_STATE_FEATURES,
    PAIR_FEATURES,
    due_date_features,
    heuristics,
    job_state_features,
    machine_state_features,
    pair_features,
)


class CompactFfsp(CompactPolicy[ScaledFfsp[Tensor], Memory, FfspState[Tensor]]):
    """The compact network for flow shops. Machines are the agents, and jobs the tasks."""

    def __init__(self, network: Network) -> None:
        super().__init__(network, tuple(HEURISTIC_WEIGHTS.values()), len(PAIR_FEATURES))
        width = network.width
        key_width = network.key_width
        self.machine = mlp(len(MACHINE_FEATURES), width, width)
        self.job = mlp(len(JOB_FEATURES), width, width)
        self.encoder = MatrixEncoder(network, len(OPERATION_FEATURES))
        self.machine_out = nn.Linear(width, width)
        self.key = nn.Linear(width, key_width)
        self.dynamic = nn.Linear(len(JOB_STATE_FEATURES), key_width, bias=False)
        self.own = nn.Linear(len(MACHINE_STATE_FEATURES), width, bias=False)
        self.context = nn.Linear(width, width)
        if network.revision > 1:
            self.deadline = nn.Linear(len(DUE_DATE_FEATURES), key_width, bias=False)
            self.objective = nn.Linear(2, width, bias=False)  # Of tardiness and flow time.
            # The `rule_weights` of `due_date_features`.
            self.urgency = nn.Parameter(torch.tensor([3.0, 3.0, 1.5]))
            nn.init.normal_(self.deadline.weight, std=0.05)
            nn.init.zeros_(self.objective.weight)
        nn.init.normal_(self.own.weight, std=0.3)
        nn.init.normal_(self.dynamic.weight, std=0.4)
        nn.init.normal_(self.key.weight, std=0.03)
        nn.init.normal_(self.machine_out.weight, std=0.05)

    def encode(self, batch: ScaledFfsp[Tensor]) -> Memory:
        """Embed the machines and the jobs."""
        static = static_data(batch)
        machines, jobs, operations = encoder_input(static)
        machines, jobs = self.encoder(self.machine(machines), self.job(jobs), operations)
        machines = self.machine_out(machines)
        keys = self.key(jobs)
        stage_weights, overall_weights = averaging_weights(static, self.network.revision)
        stage_distance = static.stage_offset.abs()
        return Memory(
            machines=machines[:, None],
            jobs=keys[:, None],
            time=static.time[:, None],
            excess=static.excess[:, None],
            share=static.assignment_prob[:, None],
            tail=static.tail[:, None],
            peers=stage_weights[:, None],
            apart=stage_distance[:, None],
            weight=overall_weights[:, None],
        )

    def observe(
        self, batch: ScaledFfsp[Tensor], memory: Memory, state: FfspState[Tensor]
    ) -> Observation:
        """Describe the machines, the jobs and the possible operations at this step."""
        timing = estimate_timing(batch, memory, state, self.network.revision)
        allowed = state.mask.float()
        jobs = memory.jobs + self.dynamic(job_state_features(memory, timing))
        machines = memory.machines + self.own(machine_state_features(memory, timing, allowed))
        pruned = None
        prior = None
        if self.network.revision > 1:
            due_dates, prior = due_date_features(batch, timing, allowed, self.urgency)
            jobs = jobs + self.deadline(due_dates)
            machines = machines + self.objective(batch.objective[:, None, None, 1:])
            pruned = pruned_operations(batch, timing, state.mask)

        keys = torch.tanh(jobs)
        agents = self.context(torch.relu(machines))
        excess, idle, regret, time = heuristics(memory, timing)
        num_rollouts = idle.shape[1]
        return Observation(
            agents=agents,
            agent_distances=memory.apart.expand(-1, num_rollouts, -1, -1) * 0.5,
            keys=keys,
            is_open=allowed.amax(2),
            heuristics=(excess, idle, regret, time),
            pair_features=partial(pair_features, memory, timing, regret),
            pruned=pruned,
            prior=prior,
        )
