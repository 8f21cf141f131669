"""Turn the command's arguments into the options that the readers and the solver take."""

from runtime.cli.arguments import Arguments
from runtime.formats.history import read_history
from runtime.formats.options import ReadOptions, column_titles, for_roads, ignored_rules
from runtime.solving.options import SolveOptions


def make_solve_options(arguments: Arguments, read_options: ReadOptions) -> SolveOptions:
    """The options for solving. This reads the files of `--from`, `--check` and `--history`."""
    plans = None
    events = []
    if arguments.plan_file is not None or arguments.events:
        # Imported here, which keeps the start of a plain run short.
        from runtime.formats.plans import parse_event, read_plans

        if arguments.plan_file is not None:
            plans = tuple(read_plans(arguments.plan_file))
        events = [parse_event(text) for text in arguments.events]
    waves = () if arguments.waves is None else tuple(arguments.waves.split(","))
    # Past days are compared with today by their coordinates, and so need no roads.
    past_options = for_roads(read_options) if arguments.roads else read_options
    return SolveOptions(
        time_limit=arguments.time_limit,
        samples=arguments.samples,
        seed=arguments.seed,
        search=not arguments.no_search,
        policy=not arguments.no_policy,
        plans=plans,
        checks=arguments.check_plan is not None,
        now=waves[0] if arguments.replay else arguments.now,
        events=tuple(events),
        change_cost=arguments.change_cost,
        waves=waves,
        history=read_history(arguments.history, past_options),
    )


def make_read_options(arguments: Arguments) -> ReadOptions:
    """The options for reading the input files."""
    mapping = None
    if arguments.mapping is not None:
        from runtime.formats.mapping_files import read_mapping

        mapping = read_mapping(arguments.mapping)
    find_address = None
    if arguments.geocoder is not None:
        from runtime.roads.geocoder import Geocoder

        find_address = Geocoder(arguments.geocoder).find
    return ReadOptions(
        vehicles=arguments.vehicles,
        speed=arguments.speed,
        ignore=ignored_rules(arguments.ignore),
        limit=None if arguments.replay else arguments.limit,  # The other days are the past.
        objective=arguments.objective,
        columns=column_titles(arguments.columns),
        purpose="replay" if arguments.replay else "wave" if arguments.waves else "plan",
        depot=arguments.depot,
        capacity=arguments.capacity,
        mapping=mapping,
        find_address=find_address,
        command=arguments.read_command(),
    )
