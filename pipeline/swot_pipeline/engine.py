"""Runs stages, and remembers their results.

A stage is a pure function whose annotations are its wiring: each argument is an input of the scene, the result of
another stage, or a group of settings, and no two stages return the same type. A result is remembered under the
settings that it depends on, directly or through earlier stages, so a change reruns only what lies after it.

For example, this stage needs the scene's river priors and one group of settings, and it is the only maker of a
`Blanking`::

    def blank_reaches(priors: RiverPriors, settings: BlankSettings) -> Blanking: ...

`run.get(Blanking)` gathers those two arguments, and calls the stage unless its result is remembered.
"""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeVar, get_type_hints

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import Notice, gravest_first
from swot_pipeline.settings import Settings
from swot_pipeline.settings.declare import Group
from swot_pipeline.settings.values import group_of

R = TypeVar("R")
Stage = Callable[..., Any]
Watcher = Callable[[str], None]
"""Called with a stage's name just before it is computed. It may raise, to abandon the run."""

_BYTES_PER_NUMBER = 8
_BYTES_PER_VERTEX = 24
"""Three float64 coordinates, which is how a polygon keeps each of its points."""
_BYTES_PER_OBJECT = 100
"""A rough size for a text or any other small Python object."""

_logger = logging.getLogger(__name__)


class Run:
    """The stages of one scene under one set of settings, each computed when first asked for."""

    def __init__(
        self,
        graph: "StageGraph",
        inputs: Mapping[type, Any],
        memory: "StageCache",
        settings: Settings,
        watcher: Watcher | None = None,
    ) -> None:
        self.settings = settings
        self.computed: list[str] = []
        """Names of the stages that were not remembered."""
        self.watcher = watcher
        self._graph = graph
        self._inputs = dict(inputs)
        self._memory = memory
        # A run holds on to all that it has used, so that the scene's cache may forget it without harm.
        self._held = dict(inputs)

    def get(self, kind: type[R]) -> R:
        """The input, group of settings or stage result of this type."""
        if kind not in self._held:
            if issubclass(kind, Group):
                self._held[kind] = group_of(self.settings, kind)
            else:
                self._held[kind] = self._stage_result(kind)
        return self._held[kind]

    def notices(self) -> tuple[Notice, ...]:
        """The notices of the inputs, and of every stage asked for so far."""
        notices: list[Notice] = []
        for record in self._held.values():
            notices.extend(getattr(record, "notices", ()))
        return gravest_first(notices)

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle or a copy starts afresh. The stages' results are large, and being pure they come out the same again.
        return Run, (self._graph, self._inputs, self._memory, self.settings)

    def _stage_result(self, kind: type) -> Any:
        if kind not in self._graph.stages:
            raise LookupError(f"this scene has no {kind.__name__}, and no stage makes one")
        # The cache belongs to one scene, whose inputs never change. So the settings alone tell its results apart.
        settings_used: list[Group] = [self.get(group) for group in self._graph.groups[kind]]
        key = (kind, *settings_used)
        # Asking for the arguments first keeps every stage behind a result as fresh in memory as the result itself.
        arguments: list[Any] = [self.get(need) for need in self._graph.needs[kind]]
        result = self._memory.recall(key)
        if result is None:
            result = self._compute(self._graph.stages[kind], arguments)
            self._memory.keep(key, result)
        return result

    def _compute(self, stage: Stage, arguments: list[Any]) -> Any:
        name = stage.__name__
        if self.watcher:
            self.watcher(name)
        started = time.perf_counter()
        result = stage(*arguments)
        seconds = time.perf_counter() - started
        _logger.debug("Computed %s in %.3f s", name, seconds)
        self.computed.append(name)
        return result


class StageGraph:
    """Which stage makes which result, and from what. Each dictionary is keyed by the type of the result."""

    def __init__(self, stages: Iterable[Stage]) -> None:
        self.stages: dict[type, Stage] = {}
        self.needs: dict[type, tuple[type, ...]] = {}
        """The types of the stage's arguments, in order."""
        for stage in stages:
            annotations = get_type_hints(stage)
            result = annotations.pop("return")
            if result in self.stages:
                rival = self.stages[result]
                raise TypeError(f"{stage.__name__} and {rival.__name__} both return {result.__name__}")
            self.stages[result] = stage
            self.needs[result] = tuple(annotations.values())
        self.groups: dict[type, tuple[type[Group], ...]] = {}
        """The groups of settings that the result depends on, directly or through earlier stages."""
        for result in self.stages:
            self.groups[result] = self._groups_behind(result)

    def _groups_behind(self, kind: type) -> tuple[type[Group], ...]:
        if issubclass(kind, Group):
            return (kind,)
        # Most stages are reached by many paths.
        if kind in self.groups:
            return self.groups[kind]
        groups: list[type[Group]] = []
        # An input of the scene has no stage, and so no needs.
        for need in self.needs.get(kind, ()):
            groups.extend(self._groups_behind(need))
        return tuple(dict.fromkeys(groups))


@dataclass(frozen=True)
class _CacheEntry:
    value: Any
    size: int
    """In bytes."""


class StageCache:
    """Stage results, up to `limit` bytes. Beyond that, the least recently used are forgotten.

    It is safe to share between threads, as the browser tabs that show one scene do.
    """

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.size = 0
        # The most recently used entry is the last.
        self._entries: OrderedDict[Hashable, _CacheEntry] = OrderedDict()
        self._lock = threading.Lock()

    def recall(self, key: Hashable) -> Any | None:
        """The value kept under this key, or None."""
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key].value

    def keep(self, key: Hashable, value: Any) -> None:
        """Remember a value, and forget older ones until all fit."""
        entry = _CacheEntry(value=value, size=footprint(value))
        with self._lock:
            # Another thread may have computed the same result meanwhile.
            if key not in self._entries:
                self._entries[key] = entry
                self.size += entry.size
            while self.size > self.limit and self._entries:
                _, oldest = self._entries.popitem(last=False)
                self.size -= oldest.size

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle or a copy is an empty cache of the same size, with a lock of its own.
        return StageCache, (self.limit,)


def footprint(value: Any) -> int:
    """Roughly how many bytes a result holds. An array shared with another result counts in both."""
    if isinstance(value, pd.DataFrame):
        return _table_footprint(value)
    if isinstance(value, pd.Series):
        if value.dtype.name == "geometry":
            return _array_footprint(np.asarray(value))
        return _BYTES_PER_OBJECT * len(value)
    if isinstance(value, np.ndarray):
        return _array_footprint(value)
    if is_dataclass(value):
        parts = [getattr(value, field.name) for field in fields(value)]
        return footprint(parts)
    if isinstance(value, Mapping):
        return sum(map(footprint, value.values()))
    if isinstance(value, tuple | list):
        return sum(map(footprint, value))
    return _BYTES_PER_OBJECT


def _table_footprint(table: pd.DataFrame) -> int:
    # Every cell holds a number or a pointer. Texts and shapes take more, where the pointer leads.
    size = _BYTES_PER_NUMBER * table.size
    object_columns = table.select_dtypes(exclude=["number", "bool"])
    for _, column in object_columns.items():
        size += footprint(column)
    return size


def _array_footprint(array: np.ndarray) -> int:
    if array.dtype != object:
        return array.nbytes
    shapes = array[shapely.is_geometry(array)]
    vertices = int(shapely.get_num_coordinates(shapes).sum())
    return _BYTES_PER_OBJECT * array.size + _BYTES_PER_VERTEX * vertices
