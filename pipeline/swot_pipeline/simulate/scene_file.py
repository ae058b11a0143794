"""Scenes from users' files: a description in TOML, or polygons."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from swot_pipeline.errors import FileError
from swot_pipeline.io.toml_document import read_toml
from swot_pipeline.simulate.polygons import read_polygons
from swot_pipeline.simulate.shapes import circle
from swot_pipeline.simulate.spec import REALISTIC, Circle, Flight, Polygons, SceneSpec

FORMAT_VERSION = 1
Model = TypeVar("Model", bound=BaseModel)


def read_scene(path: str | PathLike[str]) -> SceneSpec:
    """The scene in a `.toml` file; or a vector file's polygons, at the levels in its column `level`."""
    path = Path(path)
    is_toml = path.suffix.lower() == ".toml"
    document = read_toml(path, FORMAT_VERSION) if is_toml else {"polygons": {"file": path.name}}
    errors = document.get("errors")
    if isinstance(errors, dict) and "realistic" in errors:
        if not isinstance(errors["realistic"], bool):
            raise FileError(path, "errors.realistic: it must be true or false, with no quotes", "Correct the scene")
        document["errors"] = (REALISTIC.model_dump() if errors.pop("realistic") else {}) | errors
    document = _with_circles(document, path)
    if "polygons" in document:
        source = _checked(Polygons, document.pop("polygons"), path, "polygons")
        flight = _checked(Flight, {key: document[key] for key in Flight.model_fields if key in document}, path)
        origin = flight.origin if "origin" in document else None
        placed = read_polygons(source.model_copy(update={"file": path.parent / source.file}), origin, flight.heading)
        document["origin"] = placed.origin
        if isinstance(lakes := document.setdefault("lakes", []), list):
            lakes += placed.lakes
    return _checked(SceneSpec, document, path)


def _with_circles(value: Any, path: Path, *place: str | int) -> Any:
    """Each table with a radius becomes the outline of that circle."""
    if isinstance(value, list):
        return [_with_circles(item, path, *place, index) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    if place and "radius" in value:
        shape = _checked(Circle, value, path, *place)
        return circle(shape.centre, shape.radius)
    return {key: _with_circles(item, path, *place, key) for key, item in value.items()}


def _checked(model: type[Model], values: Any, path: Path, *place: str | int) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the better clue.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        # Pydantic names the branch of a union among the keys.
        keys = [key for key in (*place, *fault["loc"]) if isinstance(key, int) or not _is_branch(key)]
        where = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        wording = {"extra_forbidden": "there is no such key", "missing": "it is missing"}
        what = wording.get(fault["type"], fault["msg"].removeprefix("Value error, ").replace("Input should", "it must"))
        raise FileError(path, f"{where}: {what}" if where else what, "Correct the scene") from None


def _is_branch(key: str) -> bool:
    return key in ("float", "constrained-float") or "[" in key
