"""One run of `runtime-solve`: set up, then read, solve and report as a stream.

What only some flags need is imported where it is used, which keeps the start short.
"""

import importlib
import io
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from runtime.cli.arguments import Arguments
from runtime.cli.command import INTERRUPTED, SUCCESS, TERMINATED
from runtime.cli.inputs import Input, make_batch_items, read_inputs, with_clock_times
from runtime.cli.options import make_read_options, make_solve_options
from runtime.cli.reporting import ResultReporter, print_instances
from runtime.model.instance import Instance
from runtime.output.progress import Notices, Progress
from runtime.solving.batch import BatchItem, ThreadWorkers, Workers, solve_all
from runtime.solving.control import Control
from runtime.solving.cores import cores_for
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline

if TYPE_CHECKING:
    from runtime.roads.sources import Roads

LOOK_AHEAD = 30  # Instances that a first run reads early, to compile their searches at one go.


def run(arguments: Arguments) -> int:
    """Do what the arguments ask for, and return the exit status."""
    read_options = make_read_options(arguments)
    options = make_solve_options(arguments, read_options)
    pipeline = Pipeline(arguments.artifacts, arguments.gpu, arguments.engine)
    progress = Progress()
    _check_requirements(arguments, pipeline)
    _configure_stdout(arguments)

    with closing(progress), _print_notices(progress), _open_roads(arguments.roads) as roads:
        if arguments.prepare:
            show_progress = partial(progress.update, doing="compiling")
            pipeline.prepare(cores_for(arguments.workers), show_progress)
            progress.say("Everything is compiled and cached.")
            if not arguments.paths:
                return SUCCESS
        if arguments.write_mapping is not None:
            from runtime.formats.mapping_files import write_mapping

            write_mapping(list(map(Path, arguments.paths)), arguments.write_mapping, read_options)
            return SUCCESS
        inputs = read_inputs(arguments, read_options, roads)
        if arguments.to_json:
            return print_instances(inputs, progress)
        if arguments.waves is not None and ":" in arguments.waves:
            inputs = map(with_clock_times, inputs)
        if arguments.replay:
            from runtime.cli.replay import replay

            control = Control()
            with _on_signal(signal.SIGINT, partial(_interrupt, control)):
                return replay(
                    inputs,
                    options,
                    pipeline,
                    control,
                    progress,
                    num_workers=cores_for(arguments.workers),
                    as_json=arguments.as_json,
                    limit=arguments.limit,
                )
        return _solve_inputs(inputs, arguments, options, pipeline, progress, roads)


def _solve_inputs(
    inputs: Iterable[Input],
    arguments: Arguments,
    options: SolveOptions,
    pipeline: Pipeline,
    progress: Progress,
    roads: "Roads | None",
) -> int:
    """Solve and report each input, and return the exit status."""
    with ExitStack() as stack:
        folder = None
        if arguments.out is not None:
            from runtime.output.folder import ResultFolder

            folder = stack.enter_context(closing(ResultFolder(arguments.out, arguments.plot)))

        items = make_batch_items(inputs, folder, arguments.resume)
        first_items = list(islice(items, 2))
        is_single_instance = len(first_items) == 1
        searches_here = options.search and not options.checks and arguments.cluster is None
        if searches_here and _uncompiled_searches(first_items, options):
            first_items += islice(items, LOOK_AHEAD)
            _compile_searches(first_items, options, arguments.workers, progress)

        control = Control()
        if is_single_instance:
            control.report = progress.update
        workers = _start_workers(arguments, pipeline, options, control)
        stack.enter_context(_on_signal(signal.SIGINT, partial(_interrupt, control)))
        results = solve_all(chain(first_items, items), workers, control)
        stack.enter_context(closing(results))

        reporter = ResultReporter(
            progress,
            folder,
            roads,
            as_json=arguments.as_json,
            is_single_instance=is_single_instance,
        )
        for item, result in results:
            reporter.report(item.tag, result)
        reporter.finish()
        if control.stop.is_set():
            progress.say("Interrupted: these are the best plans so far.")
            return INTERRUPTED
        return reporter.exit_status


def _check_requirements(arguments: Arguments, pipeline: Pipeline) -> None:
    """Fail before any solving if Matplotlib or the GPU is asked for and missing."""
    if arguments.plot:
        importlib.import_module("matplotlib")
    if pipeline.cache.gpu is not None and arguments.cluster is None:
        from runtime.policy.backends.cuda import check_gpu

        check_gpu(pipeline.cache.gpu)


def _configure_stdout(arguments: Arguments) -> None:
    """JSON is always UTF-8. Text keeps the terminal's encoding, and replaces what that lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        prints_json = arguments.as_json or arguments.to_json
        sys.stdout.reconfigure(encoding="utf-8" if prints_json else None, errors="replace")


@contextmanager
def _print_notices(progress: Progress) -> Iterator[None]:
    logger = logging.getLogger("runtime")
    handler = Notices(progress.say)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def _open_roads(sources: tuple[str, ...]) -> Iterator["Roads | None"]:
    if not sources:
        yield None
        return
    from runtime.roads.sources import open_roads

    # SIGTERM becomes an ordinary exit, so that an OSRM that we started ends too.
    with _on_signal(signal.SIGTERM, partial(sys.exit, TERMINATED)), open_roads(sources) as roads:
        yield roads


@contextmanager
def _on_signal(number: signal.Signals, action: Callable[[], object]) -> Iterator[None]:
    previous_handler = signal.signal(number, lambda *_: action())
    try:
        yield
    finally:
        signal.signal(number, previous_handler)


def _interrupt(control: Control) -> None:
    """The first Ctrl-C asks for the best plans so far; the second does not wait for them."""
    if control.stop.is_set():
        os._exit(INTERRUPTED)
    control.stop.set()


def _uncompiled_searches(items: list[BatchItem[Input]], options: SolveOptions) -> list[str]:
    """The names of the searches that these items need and that are not in the cache."""
    from runtime.solving import warmup
    from runtime.solving.improve import choose_search

    has_start_plan = options.plans is not None or bool(options.waves)
    instances = [item.work for item in items if isinstance(item.work, Instance)]
    return warmup.missing(choose_search(instance, has_start_plan) for instance in instances)


def _compile_searches(
    items: list[BatchItem[Input]],
    options: SolveOptions,
    num_workers: int | None,
    progress: Progress,
) -> None:
    from runtime.solving import warmup

    progress.say("note: Compiling the search. This happens once.")
    searches = _uncompiled_searches(items, options)
    show_progress = partial(progress.update, doing="compiling")
    warmup.compile_searches(searches, cores_for(num_workers), show_progress)


def _start_workers(
    arguments: Arguments, pipeline: Pipeline, options: SolveOptions, control: Control
) -> Workers:
    if arguments.cluster is not None:
        from runtime.solving.cluster import ClusterWorkers

        return ClusterWorkers(arguments.cluster, pipeline, options, control)
    return ThreadWorkers(pipeline, options, control, cores_for(arguments.workers))
