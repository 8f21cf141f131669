"""From a day's files, its setup and its edits to an instance."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple, TypeVar

import msgspec

from runtime.desk.edits import edited_fleet, edited_shop
from runtime.desk.menus import mapping_of, menus_of
from runtime.desk.state import File, Inputs, Menus, Setup
from runtime.desk.store import Store, checksum_of
from runtime.desk.typed_fleet import as_plain_point, with_typed_vehicles
from runtime.errors import InputError
from runtime.formats import apply_options, lazy_instances, together
from runtime.formats.options import ReadOptions, for_roads
from runtime.formats.tables import for_waves, read
from runtime.formats.tables.addresses import FindAddress, with_coordinates
from runtime.formats.tables.build.fleet import as_point
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess.guess import guess
from runtime.limits import TooLargeError
from runtime.model.display import MINUTES_A_DAY
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.notices import collected, notice, silenced
from runtime.roads import NOMINAL_SPEED
from runtime.roads.fleets import on_roads
from runtime.roads.sources import Roads

NUM_CACHED = 24
# How the options begin of the doubts that the fleet's form settles.
_FLEET_DOUBTS = ("--vehicles", "--speed", "--depot")

T = TypeVar("T")


class FleetNeededError(InputError):
    """The files are understood, but the fleet's form must add something."""


class Reading(NamedTuple):
    """An instance, and what was assumed in reading it."""

    instance: Instance
    notices: list[str]
    has_own_vehicles: bool = True


class Intake:
    """Reads days, and remembers the last few results. Threads may share it."""

    def __init__(
        self, store: Store, roads: Roads | None, find_address: FindAddress | None, max_tasks: int
    ) -> None:
        self.roads = roads
        self.find_address = find_address
        self._store = store
        self._max_tasks = max_tasks
        self._cache: OrderedDict[bytes, object] = OrderedDict()
        self._lock = threading.Lock()

    def _remembered(self, key: object, make: Callable[[], T]) -> T:
        encoded = msgspec.json.encode(key)
        with self._lock:
            if encoded in self._cache:
                self._cache.move_to_end(encoded)
                return self._cache[encoded]  # type: ignore[return-value]
        made = make()
        with self._lock:
            self._cache[encoded] = made
            while len(self._cache) > NUM_CACHED:
                self._cache.popitem(last=False)
        return made

    def describe(self, name: str, content: bytes) -> File:
        """Find out whether a new file has tables, and with which titles."""
        with silenced():
            tables = together.tables_of_files([(name, content)], ReadOptions())
        titles = {table.name: [column.name for column in table.columns] for table in tables}
        return File(name, checksum_of(content), titles)

    def tables(
        self, files: Sequence[File], new: Mapping[str, bytes] | None = None
    ) -> tuple[list[Table], list[str]]:
        """The files' tables with their addresses looked up, and the notices of that.

        Tables go by the names in `files`. `new` has the contents that the store lacks so far.
        """

        def read_tables() -> tuple[list[Table], list[str]]:
            tables = []
            with collected() as notices:
                for file in files:
                    content = (new or {}).get(file.checksum) or self._store.content(file)
                    found = together.tables_of_files([(file.name, content)], ReadOptions())
                    for table, name in zip(found, file.tables, strict=True):
                        tables.append(replace(table, name=name, other_name=""))
                if self.find_address is not None:
                    tables = with_coordinates(tables, self.find_address)
            return tables, notices

        return self._remembered(["tables", files], read_tables)

    def guess_menus(
        self, tables: list[Table], asks_about: Collection[str] | None = None
    ) -> tuple[Menus, list[str]]:
        """The best reading of some tables, and the questions that it leaves on all or some."""
        options = for_waves.with_usual_options(tables, ReadOptions(purpose="wave"))
        guessed = guess(tables, options)
        questions = [
            doubt.text if doubt.text.endswith("?") else f"{doubt.text}."
            for doubt in guessed.doubts
            if not doubt.option.startswith(_FLEET_DOUBTS)
            and (asks_about is None or (doubt.use and doubt.use.table.name in asks_about))
        ]
        menus = menus_of(guessed.mapping)
        parts = [
            msgspec.structs.replace(part, rows=view.rows(with_unread=True))
            for part, view in zip(menus.parts, guessed.views, strict=True)
            if part.role != "vehicles" or part.rows  # Those of no table come from the form.
        ]
        return Menus(parts, menus.dates), questions

    def read(self, inputs: Inputs, with_roads: bool = True) -> Reading:
        """The instance of a day. Raises `InputError` if it has none yet."""
        edited = self._remembered(["edited", inputs], lambda: self._edited(inputs))
        if not with_roads:
            return edited
        return self._remembered(["on roads", inputs], lambda: self._on_roads(edited))

    def _edited(self, inputs: Inputs) -> Reading:
        files, setup = inputs.files, inputs.setup
        key = ["base", files, setup.menus, setup.fleet, setup.objective]
        base = self._remembered(key, lambda: self._read_files(files, setup))
        with collected() as notices:
            if isinstance(base.instance, Fleet):
                instance: Instance = edited_fleet(base.instance, inputs.edits)
            else:
                instance = edited_shop(base.instance, inputs.edits, inputs.start)
        self._check_size(instance.shape[1])
        return base._replace(instance=instance, notices=[*base.notices, *notices])

    def _on_roads(self, reading: Reading) -> Reading:
        with collected() as notices:
            instance = on_roads(reading.instance, self.roads)
        return reading._replace(instance=instance, notices=[*reading.notices, *notices])

    def _check_size(self, size: int) -> None:
        if size > self._max_tasks:
            raise TooLargeError(
                f"{size:,} tasks is past this service's limit of {self._max_tasks:,}"
            )

    def _read_files(self, files: Sequence[File], setup: Setup) -> Reading:
        with collected() as notices:
            if setup.menus is None:
                instance, has_own_vehicles = self._read_other_format(files[0], setup), True
            else:
                instance = self._read_tables(files, setup, setup.menus)
                has_own_vehicles = any(part.role == "vehicles" for part in setup.menus.parts)
            if isinstance(instance, Fleet):
                instance = self._with_typed_fleet(instance, setup, has_own_vehicles)
            elif setup.menus and setup.objective is None and instance.rules.has_due_dates:
                instance = replace(instance, objective="tardiness")
        return Reading(instance, notices, has_own_vehicles)

    def _options(self, setup: Setup) -> ReadOptions:
        options = ReadOptions(objective=setup.objective, depot=self._depot(setup.fleet.depot))
        return for_roads(options) if self.roads else options

    def _depot(self, text: str) -> str | None:
        """The form's depot as an id or a point. An address, which has a blank, is looked up."""
        text = as_plain_point(text.strip())
        is_address = " " in text and not as_point(text, is_geographic=True)
        if is_address and self.find_address and (match := self.find_address(text)):
            notice(f"The depot is at {match.label}.")
            return f"{match.lat},{match.lon}"
        return text or None

    def _read_tables(self, files: Sequence[File], setup: Setup, menus: Menus) -> Instance:
        tables, notices = self.tables(files)
        for text in notices:
            notice(text)
        mapping = mapping_of(menus, tables, setup.objective)
        options = replace(self._options(setup), mapping=mapping)
        roles = {part.role for part in menus.parts}
        if not mapping.is_shop:
            if "vehicles" not in roles:
                options = replace(options, vehicles=1)
            if any(row.speed.strip() for row in setup.fleet.types):
                options = replace(options, speed=NOMINAL_SPEED)
        try:
            return read.instance(tables, PurePath(files[0].name).stem, options)
        except InputError as error:
            if any(option in str(error) for option in _FLEET_DOUBTS):
                raise FleetNeededError(str(error)) from None
            raise

    def _read_other_format(self, file: File, setup: Setup) -> Instance:
        content, name = self._store.content(file), PurePath(file.name).stem
        options = self._options(setup)
        if any(row.speed.strip() for row in setup.fleet.types):
            options = replace(options, speed=NOMINAL_SPEED)

        def first_instance(options: ReadOptions) -> Instance:
            found = list(islice(lazy_instances(content, name, options), 2))
            if len(found) != 1:
                raise InputError(
                    f"{file.name} must hold one instance, and has {len(found)} or more"
                )
            return apply_options(found[0].build(), replace(options, speed=None))

        if setup.objective is None and b'"problem"' not in content:  # Our own JSON has its say.
            try:
                return first_instance(replace(options, objective="cost"))
            except InputError:
                pass  # It may be a shop. If not, the same error comes again.
        return first_instance(options)

    def _with_typed_fleet(self, fleet: Fleet, setup: Setup, has_own_vehicles: bool) -> Fleet:
        types, places = setup.fleet.types, fleet.data.places
        if not has_own_vehicles and not types:
            raise FleetNeededError("the files have no vehicles")
        needs_speed = places.geographic and not (self.roads or fleet.durations is not None)
        if needs_speed and not has_own_vehicles and not all(row.speed.strip() for row in types):
            raise FleetNeededError("each type of vehicle needs a speed, in km/h")
        begins = min(vehicle.shift_start for vehicle in fleet.data.vehicles)
        if places.geographic and not fleet.display.in_seconds and begins < MINUTES_A_DAY:
            fleet = replace(fleet, display=fleet.display._replace(clock=True))
        try:
            return with_typed_vehicles(fleet, types, has_own_vehicles)
        except InputError as error:
            raise FleetNeededError(str(error)) from None
