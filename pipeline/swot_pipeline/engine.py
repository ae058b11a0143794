"""Runs stages, and remembers their results.

A stage is a pure function whose annotations are its wiring: each argument is an input of the scene, the result of
another stage, or a group of settings, and no two stages return the same type. A result is remembered under the
settings that it depends on, directly or through earlier stages, so a change reruns only what lies after it.
"""

import threading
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


class StageGraph:
    """Which stage makes which result, from what."""

    def __init__(self, stages: Iterable[Stage]) -> None:
        self.stages: dict[type, Stage] = {}
        self.needs: dict[type, tuple[type, ...]] = {}
        for stage in stages:
            hints = get_type_hints(stage)
            result = hints.pop("return")
            if result in self.stages:
                raise TypeError(f"{stage.__name__} and {self.stages[result].__name__} both return {result.__name__}")
            self.stages[result] = stage
            self.needs[result] = tuple(hints.values())
        self.groups = {result: tuple(self._groups_behind(result)) for result in self.stages}

    def _groups_behind(self, kind: type) -> dict[type[Group], None]:
        if issubclass(kind, Group):
            return {kind: None}
        return {group: None for need in self.needs.get(kind, ()) for group in self._groups_behind(need)}


@dataclass(frozen=True)
class _Remembered:
    value: Any
    size: int


class StageCache:
    """Stage results, least recently used out first, within a bound in bytes. Safe to share between threads."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.size = 0
        self._results: OrderedDict[Hashable, _Remembered] = OrderedDict()
        self._lock = threading.Lock()

    def recall(self, key: Hashable) -> Any | None:
        with self._lock:
            if key not in self._results:
                return None
            self._results.move_to_end(key)
            return self._results[key].value

    def keep(self, key: Hashable, value: Any) -> None:
        remembered = _Remembered(value, footprint(value))
        with self._lock:
            if key not in self._results:
                self._results[key] = remembered
                self.size += remembered.size
            while self.size > self.limit and self._results:
                self.size -= self._results.popitem(last=False)[1].size


class Run:
    """The stages of one scene under one set of settings, each computed when first asked for."""

    def __init__(
        self,
        graph: StageGraph,
        inputs: Mapping[type, Any],
        memory: StageCache,
        settings: Settings,
        watcher: Watcher | None = None,
    ) -> None:
        self.settings = settings
        self.computed: list[str] = []
        """Names of the stages that were not remembered."""
        self.watcher = watcher
        self._graph = graph
        self._memory = memory
        self._held = dict(inputs)

    def get(self, kind: type[R]) -> R:
        if kind not in self._held:
            self._held[kind] = group_of(self.settings, kind) if issubclass(kind, Group) else self._result(kind)
        return self._held[kind]

    def notices(self) -> tuple[Notice, ...]:
        """Those of the inputs, and of every stage asked for so far."""
        return gravest_first(notice for held in self._held.values() for notice in getattr(held, "notices", ()))

    def _result(self, kind: type) -> Any:
        if kind not in self._graph.stages:
            raise LookupError(f"this scene has no {kind.__name__}, and no stage makes one")
        key = (kind, *map(self.get, self._graph.groups[kind]))
        # Asking for the arguments first keeps every stage behind a result as fresh in memory as the result itself.
        arguments: list[Any] = [self.get(need) for need in self._graph.needs[kind]]
        result = self._memory.recall(key)
        if result is None:
            stage = self._graph.stages[kind]
            if self.watcher:
                self.watcher(stage.__name__)
            result = stage(*arguments)
            self.computed.append(stage.__name__)
            self._memory.keep(key, result)
        return result


_BYTES_PER_VERTEX = 24
_BYTES_PER_OBJECT = 100


def footprint(value: Any) -> int:
    """Roughly how many bytes a result holds. An array shared with another result counts in both."""
    if isinstance(value, pd.DataFrame):
        objects = value.select_dtypes(exclude=["number", "bool"])
        return 8 * value.size + sum(footprint(column) for _, column in objects.items())
    if isinstance(value, pd.Series):
        return footprint(np.asarray(value)) if value.dtype.name == "geometry" else _BYTES_PER_OBJECT * len(value)
    if isinstance(value, np.ndarray):
        if value.dtype != object:
            return value.nbytes
        vertices = shapely.get_num_coordinates(value[shapely.is_geometry(value)]).sum()
        return _BYTES_PER_OBJECT * value.size + _BYTES_PER_VERTEX * int(vertices)
    if is_dataclass(value):
        return sum(footprint(getattr(value, field.name)) for field in fields(value))
    if isinstance(value, Mapping):
        return sum(map(footprint, value.values()))
    if isinstance(value, tuple | list):
        return sum(map(footprint, value))
    return _BYTES_PER_OBJECT
