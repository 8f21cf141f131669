"""One run of `runtime-solve`: read, solve, print and write, as a stream."""

import importlib
import io
import logging
import os
import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from runtime.cli.command import BAD_INPUT, INTERRUPTED
from runtime.errors import InputError
from runtime.formats import Found, joined, parse, stream
from runtime.formats.settings import ReadOptions, column_titles, ignored_rules
from runtime.limits import MAX_FILE_BYTES
from runtime.model.instance import Instance
from runtime.model.result import Failure, Result
from runtime.output.progress import Notices, Progress
from runtime.output.terminal import Overview, error_lines, left_out_notice, plan_lines
from runtime.output.wording import printable
from runtime.roads.fleets import for_roads, on_roads, streets
from runtime.solving.batch import BatchItem, ThreadWorkers, Workers, solve_all
from runtime.solving.control import Control
from runtime.solving.cores import cores_for
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline

if TYPE_CHECKING:
    from runtime.output.folder import ResultFolder, Slot
    from runtime.roads.osrm import Osrm

LOOK_AHEAD = 30  # Instances.


class Tag(NamedTuple):
    read: Instance | Failure
    slot: "Slot | None"
    share: float  # Of all inputs, once this one is done.


@dataclass
class Job:
    """The fields are the command's options."""

    paths: tuple[str, ...]
    as_json: bool
    out: Path | None
    resume: bool
    plot: bool
    no_search: bool
    no_policy: bool
    samples: int
    time_limit: float | None
    seed: int
    gpu: int | None
    engine: str | None
    artifacts: Path | None
    workers: int | None
    cluster: str | None
    limit: int | None
    vehicles: int | None
    speed: float | None
    ignore: tuple[str, ...]
    objective: str | None
    to_json: bool
    column: tuple[str, ...]
    depot: str | None
    capacity: float | None
    together: bool
    start: Path | None
    now: str | None
    event: tuple[str, ...]
    change_cost: float | None
    check: Path | None
    roads: str | None
    prepare: bool
    _osrm: "Osrm | None" = None

    def run(self) -> int:
        """Gives the exit status."""
        options, settings = self._options(), self._settings()
        pipeline, control, progress = (
            Pipeline(self.artifacts, self.gpu, self.engine),
            Control(),
            Progress(),
        )
        if self.plot:
            importlib.import_module("matplotlib")  # Missing, it should fail before any solving.
        if pipeline.cache.gpu is not None and self.cluster is None:
            from runtime.policy.backends.cuda import check_gpu

            check_gpu(pipeline.cache.gpu)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(
                encoding="utf-8" if self.as_json or self.to_json else None, errors="replace"
            )

        with ExitStack() as stack:
            stack.callback(progress.close)
            notices, log = Notices(progress.say), logging.getLogger("runtime")
            log.addHandler(notices)
            stack.callback(log.removeHandler, notices)
            if self.roads is not None:
                from runtime.roads import open_roads

                stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
                signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # So that OSRM ends too.
                self._osrm = stack.enter_context(open_roads(self.roads))
                settings = for_roads(settings)
            if self.prepare:
                pipeline.prepare(
                    cores_for(self.workers), partial(progress.update, doing="compiling")
                )
                progress.say("Everything is compiled and cached.")
                if not self.paths:
                    return 0
            if self.to_json:
                return self._print_instances(settings, progress)
            folder = None
            if self.out is not None:
                from runtime.output.folder import ResultFolder

                folder = stack.enter_context(closing(ResultFolder(self.out, self.plot)))
            items = self._items(settings, folder)
            head = list(islice(items, 2))
            if options.search and not options.checks and self.cluster is None:
                self._compile(head, items, options, progress)
            if len(head) == 1:
                control.report = progress.update
            workers = self._workers(pipeline, options, control)
            stack.callback(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
            signal.signal(signal.SIGINT, lambda *_: _interrupt(control))
            results = stack.enter_context(closing(solve_all(chain(head, items), workers, control)))
            failed = self._report(results, len(head) == 1, folder, progress)
            if control.stop.is_set():
                progress.say("Interrupted: these are the best plans so far.")
                return INTERRUPTED
        return BAD_INPUT if failed else 0

    def _options(self) -> SolveOptions:
        effort = self.time_limit, self.samples, self.seed, not self.no_search, not self.no_policy
        given = self.start or self.check
        if not (given or self.event):
            return SolveOptions(*effort, now=self.now, change_cost=self.change_cost)
        from runtime.formats.plans import event, given_plans

        plans, events = tuple(given_plans(given)) if given else None, tuple(map(event, self.event))
        return SolveOptions(
            *effort, plans, self.check is not None, self.now, events, self.change_cost
        )

    def _settings(self) -> ReadOptions:
        words = [*self.paths, *["--together"] * self.together]
        for name in ("vehicles", "speed", "objective", "depot", "capacity", "ignore", "column"):
            given = getattr(self, name)
            for value in given if isinstance(given, tuple) else [given] * (given is not None):
                words += [f"--{name}", f"{value:g}" if isinstance(value, float) else str(value)]
        command = shlex.join(["runtime-solve", *words])
        return ReadOptions(
            self.vehicles,
            self.speed,
            ignored_rules(self.ignore),
            self.limit,
            self.objective,
            column_titles(self.column),
            self.depot,
            self.capacity,
            command,
        )

    def _items(
        self, settings: ReadOptions, folder: "ResultFolder | None"
    ) -> Iterator[BatchItem[Tag]]:
        paths = self.paths[: 1 if self.together else None]
        for index, path in enumerate(paths):
            found: Iterator[Found]
            if self.together:
                found = joined(list(map(Path, self.paths)), settings)
            elif path == "-":
                content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
                found = parse(content, "stdin", "standard input", settings)
            else:
                found = stream(Path(path), settings)
            for read, share in found:
                work = self._placed(read, path)
                slot = None if folder is None or isinstance(work, Failure) else folder.reserve(work)
                kept = slot.earlier if slot and self.resume else None
                yield BatchItem(kept or work, Tag(work, slot, (index + share) / len(paths)))

    def _placed(self, read: Instance | Failure, path: str) -> Instance | Failure:
        try:
            return read if isinstance(read, Failure) else on_roads(read, self._osrm)
        except InputError as error:
            source = path if Path(path).stem == read.name else f"{path}, {read.name}"
            return Failure(read.name, f"{source}: {error}")

    def _print_instances(self, settings: ReadOptions, progress: Progress) -> int:
        from runtime.formats.writer import to_json

        status = 0
        for work, _ in self._items(settings, None):
            if isinstance(work, Failure):
                status = BAD_INPUT
                progress.say(error_lines(work))
            line = to_json(work) if isinstance(work, Instance) else msgspec.json.encode(work)
            progress.say(line.decode(), out=True)
        return status

    def _workers(self, pipeline: Pipeline, options: SolveOptions, control: Control) -> Workers:
        if self.cluster is not None:
            from runtime.solving.cluster import ClusterWorkers

            return ClusterWorkers(self.cluster, pipeline, options, control)
        return ThreadWorkers(pipeline, options, control, cores_for(self.workers))

    def _compile(
        self,
        head: list[BatchItem[Tag]],
        rest: Iterator[BatchItem[Tag]],
        options: SolveOptions,
        progress: Progress,
    ) -> None:
        """On a first run, read further into `head`, and compile the searches that it needs."""
        from runtime.solving import warmup
        from runtime.solving.improve import choose_search

        def needed() -> list[str]:
            works = (item.work for item in head if isinstance(item.work, Instance))
            return warmup.missing(choose_search(each, options.plans is not None) for each in works)

        if needed():
            head += islice(rest, LOOK_AHEAD)
            progress.say("note: Compiling the search. This happens once.")
            report = partial(progress.update, doing="compiling")
            warmup.compile_searches(needed(), cores_for(self.workers), report)

    def _report(
        self,
        results: Iterator[tuple[BatchItem[Tag], Result | Failure]],
        alone: bool,
        folder: "ResultFolder | None",
        progress: Progress,
    ) -> bool:
        """Print and write each result, and say whether any input was bad."""
        overview, failed = Overview(), False
        for number, (item, result) in enumerate(results):
            if folder is not None:
                ways = None
                if item.tag.slot and isinstance(result, Result):
                    ways = streets(item.tag.slot.instance, result, self._osrm)
                folder.write(item.tag.slot, result, ways)
            if isinstance(result, Failure):
                failed = True
                progress.say(error_lines(result))
            elif result.violations:
                failed = True
                progress.say(
                    f"{printable(result.name)}: the plan breaks {len(result.violations)} rule(s)."
                )
            elif result.unassigned:
                progress.say(left_out_notice(result))
            if self.as_json:
                progress.say(msgspec.json.encode(result).decode(), out=True)
            elif not alone:
                header = "" if number else overview.header() + "\n"
                progress.say(header + overview.row(result), out=True)
            elif isinstance(result, Result) and isinstance(item.tag.read, Instance):
                progress.say("\n".join(plan_lines(item.tag.read, result)), out=True)
            progress.update(item.tag.share, solved=1)
        for line in overview.means():
            progress.say(line, out=True)
        return failed


def _interrupt(control: Control) -> None:
    """The first Ctrl-C asks for the best plans so far; the second does not wait for them."""
    if control.stop.is_set():
        os._exit(INTERRUPTED)
    control.stop.set()
