"""Print the command's results as they come, and write them to the folder of `--out`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import msgspec

from runtime.cli.command import BAD_INPUT, SUCCESS
from runtime.cli.inputs import Input
from runtime.model.instance import Instance
from runtime.model.result import Failure, Result
from runtime.output.progress import Progress
from runtime.output.terminal import Overview, error_lines, left_out_notice, plan_lines
from runtime.output.wording import printable
from runtime.roads.fleets import streets

if TYPE_CHECKING:
    from runtime.output.folder import ResultFolder
    from runtime.roads.sources import Roads


class ResultReporter:
    """Shows results as JSON lines, as the plan of a single instance, or as a table of many.

    Attributes:
        exit_status: `BAD_INPUT` once an input was bad or a checked plan broke a rule.
    """

    def __init__(
        self,
        progress: Progress,
        folder: "ResultFolder | None",
        roads: "Roads | None",
        *,
        as_json: bool,
        is_single_instance: bool,
    ) -> None:
        self.exit_status = SUCCESS
        self._progress = progress
        self._folder = folder
        self._roads = roads
        self._as_json = as_json
        self._is_single_instance = is_single_instance
        self._overview = Overview()
        self._has_printed_header = False

    def report(self, input_: Input, result: Result | Failure) -> None:
        """Write and print the result of one input."""
        self._write_files(input_, result)
        self._print_warnings(result)
        self._print_result(input_, result)
        self._progress.update(input_.fraction_done, solved=1)

    def finish(self) -> None:
        """Print the means under the table, if there is one."""
        for line in self._overview.means():
            self._progress.say(line, out=True)

    def _write_files(self, input_: Input, result: Result | Failure) -> None:
        if self._folder is None:
            return
        street_lines = None
        if input_.slot is not None and isinstance(result, Result):
            street_lines = streets(input_.slot.instance, result, self._roads)
        self._folder.write(input_.slot, result, street_lines)

    def _print_warnings(self, result: Result | Failure) -> None:
        if isinstance(result, Failure):
            self.exit_status = BAD_INPUT
            self._progress.say(error_lines(result))
        elif result.violations:
            self.exit_status = BAD_INPUT
            name = printable(result.name)
            self._progress.say(f"{name}: the plan breaks {len(result.violations)} rule(s).")
        elif result.unassigned:
            self._progress.say(left_out_notice(result))

    def _print_result(self, input_: Input, result: Result | Failure) -> None:
        if self._as_json:
            self._progress.say(msgspec.json.encode(result).decode(), out=True)
        elif not self._is_single_instance:
            self._print_table_row(result)
        elif isinstance(result, Result) and isinstance(input_.instance, Instance):
            self._progress.say("\n".join(plan_lines(input_.instance, result)), out=True)

    def _print_table_row(self, result: Result | Failure) -> None:
        header = "" if self._has_printed_header else self._overview.header() + "\n"
        self._has_printed_header = True
        self._progress.say(header + self._overview.row(result), out=True)


def print_instances(inputs: Iterable[Input], progress: Progress) -> int:
    """Print each instance as a line of JSON, for `--to-json`. Returns the exit status."""
    from runtime.formats.writer import to_json

    exit_status = SUCCESS
    for input_ in inputs:
        if isinstance(input_.instance, Failure):
            exit_status = BAD_INPUT
            progress.say(error_lines(input_.instance))
            line = msgspec.json.encode(input_.instance)
        else:
            line = to_json(input_.instance)
        progress.say(line.decode(), out=True)
    return exit_status
