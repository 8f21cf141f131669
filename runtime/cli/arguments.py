"""The arguments of `runtime-solve`, as the user typed them."""

import shlex
from dataclasses import dataclass
from pathlib import Path

import click


@dataclass(frozen=True)
class Arguments:
    """A field for each flag of the command. The help texts in `solve_command` explain them."""

    # What to read, and how.
    paths: tuple[str, ...]
    together: bool
    mapping: Path | None
    write_mapping: Path | None
    limit: int | None
    vehicles: int | None
    speed: float | None
    capacity: float | None
    depot: str | None
    objective: str | None
    ignore: tuple[str, ...]
    columns: tuple[str, ...]
    roads: tuple[str, ...]
    geocoder: str | None
    # How to solve.
    no_search: bool
    no_policy: bool
    samples: int
    time_limit: float | None
    seed: int
    # Where to solve.
    gpu: int | None
    engine: str | None
    artifacts: Path | None
    workers: int | None
    cluster: str | None
    # Planning again.
    start_plan: Path | None
    now: str | None
    events: tuple[str, ...]
    change_cost: float | None
    # Dispatching in waves.
    waves: str | None
    history: tuple[Path, ...]
    replay: bool
    # What to print and write.
    as_json: bool
    out: Path | None
    resume: bool
    plot: bool
    # Other work than solving.
    check_plan: Path | None
    to_json: bool
    prepare: bool

    @property
    def plan_file(self) -> Path | None:
        """The file with the plan to start from or to check, if there is one."""
        return self.start_plan or self.check_plan

    def check_usage(self) -> None:
        """Raise `click.UsageError` if an argument is missing, or two do not go together."""
        if not self.paths and not self.prepare:
            raise click.UsageError("Missing argument 'PATH...'.")
        if self.out is None:
            if self.resume:
                raise click.UsageError("--resume needs --out DIR")
            if self.plot:
                raise click.UsageError("--plot needs --out DIR")
        if None not in (self.start_plan, self.check_plan):
            raise click.UsageError("give --from or --check, not both")
        if self.resume and self.plan_file is not None:
            raise click.UsageError("--resume would keep results that ignore the given plan")
        if None not in (self.mapping, self.write_mapping):
            raise click.UsageError("give --mapping or --write-mapping, not both")
        self._check_waves()

    def _check_waves(self) -> None:
        if self.waves is None:
            if self.history or self.replay:
                raise click.UsageError(f"--{'replay' if self.replay else 'history'} needs --waves")
            return
        others: dict[str, object] = {
            "--check": self.check_plan,
            "--cluster": self.cluster,
            "--resume": self.resume,
        }
        if self.replay:
            others |= {"--now": self.now, "--from": self.start_plan, "--out": self.out}
            others |= {"--event": self.events}
        elif self.now is None:
            raise click.UsageError("--waves needs --now, the wave to decide, or --replay")
        for flag, value in others.items():
            if value:
                raise click.UsageError(
                    f"{flag} does not go with --{'replay' if self.replay else 'waves'}"
                )

    def read_command(self) -> str:
        """The command line with the flags that bear on reading, for a message to add to."""
        words = ["runtime-solve", *self.paths]
        if self.together:
            words.append("--together")
        single_values = {
            "--vehicles": self.vehicles,
            "--speed": self.speed,
            "--objective": self.objective,
            "--depot": self.depot,
            "--capacity": self.capacity,
        }
        for flag, value in single_values.items():
            if isinstance(value, float):
                words += [flag, f"{value:g}"]
            elif value is not None:
                words += [flag, str(value)]
        for rule in self.ignore:
            words += ["--ignore", rule]
        for column in self.columns:
            words += ["--column", column]
        return shlex.join(words)
