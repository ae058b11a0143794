"""A scene to simulate, as plain data.

A point is (along-track, cross-track) in metres on the ellipsoid, from the nadir point at the scene's origin.
Cross-track is positive to the right of the flight. Water levels are in metres above the geoid, free of tides.

Start from `SceneSpec`, at the end: the other classes are its parts. A *prior* is what the processor is told before it
sees any pixel: SWORD for rivers, and the lake database for lakes. A scene can make its priors wrong on purpose.
"""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

import shapely
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, model_validator

Point = tuple[float, float]


def _check_outline(outline: tuple[Point, ...]) -> tuple[Point, ...]:
    if not shapely.Polygon(outline).is_valid:
        raise ValueError("an outline must enclose an area and not cross itself")
    return outline


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(first >= second for first, second in pairwise(values)):
        raise ValueError("distances must increase")
    return values


def _rising_distances(table: tuple[Point, ...]) -> tuple[Point, ...]:
    _rising(tuple(distance for distance, _ in table))
    return table


Longitude = Annotated[float, Field(ge=-180, le=360)]
Latitude = Annotated[float, Field(ge=-80, le=80)]
NearEdge = Annotated[float, Field(ge=2000)]
Outline = Annotated[tuple[Point, ...], Field(min_length=3), AfterValidator(_check_outline)]

WidthAt = tuple[float, PositiveFloat]
Widths = Annotated[tuple[WidthAt, ...], Field(min_length=1), AfterValidator(_rising_distances)]
Slopes = Annotated[tuple[Point, ...], Field(min_length=1), AfterValidator(_rising_distances)]


class _Data(BaseModel):
    """Unknown keys are refused, so that a misspelling in a scene file is not silently ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Reach(_Data):
    """A run of a river's nodes in SWORD."""

    nodes: Annotated[PositiveInt, Field(le=999)]
    type: Literal[1, 3, 4, 5, 6] = 1
    """The last digit of the id: river, connected lake, dam, unreliable topology, ghost."""
    lakeflag: Literal[0, 1, 2, 3] = 0
    """SWORD's kind of water: river, lake, canal, tidal river."""


class Bar(_Data):
    """An island in mid-channel, between two distances. The banks give way, so the water is as wide as without it."""

    start: float
    stop: float
    width: PositiveFloat

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        _rising((self.start, self.stop))
        return self


class RiverPrior(_Data):
    """How SWORD is wrong about a river."""

    shift: Point = (0.0, 0.0)
    """Metres by which its centreline is displaced."""
    width_factor: PositiveFloat = 1.0
    level_error: float = 0.0
    slope_factor: float = 1.0
    level_noise: float = Field(default=0.0, ge=0)
    """The deviation in metres of an error that wanders over a few kilometres."""


class River(_Data):
    """A channel. Distances run upstream along the centreline, from its first point."""

    centreline: tuple[Point, ...] = Field(min_length=2)
    """From the downstream end to the upstream end."""
    width: PositiveFloat | Widths = 200.0
    """Metres, or (distance, width) pairs between which it is interpolated."""
    level: float = 100.0
    """At the downstream end."""
    slope: float | Slopes = 3e-4
    """In m/m, positive where water falls downstream; or (distance, slope) pairs, each holding until the next."""
    steps: tuple[Point, ...] = ()
    """Dams and falls, as (distance, drop) pairs."""
    bars: tuple[Bar, ...] = ()
    in_sword: bool = True
    """If false, the river is imaged but has no nodes or reaches."""
    prior: RiverPrior = RiverPrior()
    reaches: tuple[Reach, ...] = ()
    """From downstream, in nodes of about 200 m; nodes left over are not in SWORD. By default, about 10 km each."""
    ext_dist_coef: PositiveFloat = 5.0
    """SWORD's extreme-distance coefficient, which limits how far from a node connected water is still taken."""
    name: str = ""

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if any(first == second for first, second in pairwise(self.centreline)):
            raise ValueError("the centreline repeats a point")
        asked = sum(reach.nodes for reach in self.reaches)
        if asked > self.node_count:
            raise ValueError(f"the reaches have {asked} nodes, but the centreline has room for {self.node_count}")
        return self

    @property
    def node_count(self) -> int:
        """How many equal nodes of about 200 m the centreline holds."""
        return max(1, round(shapely.LineString(self.centreline).length / 200))


class Lake(_Data):
    """Level water. A pond on an island is another lake, drawn inside the island."""

    outline: Outline
    level: float = 100.0
    islands: tuple[Outline, ...] = ()
    priors: tuple[Outline, ...] | None = None
    """Its outlines in the lake database: by default the water's own; `()` for none; or any others."""
    prior_level_error: float = 0.0
    name: str = ""


class HeightError(_Data):
    """Pixels whose true place is inside the outline are measured too high by `offset` metres."""

    outline: Outline
    offset: float


class Geoid(_Data):
    """A plane above the ellipsoid: its height at the origin, and its slopes in m/m."""

    height: float = 45.0
    along_slope: float = 2e-5
    cross_slope: float = -1e-5


class Tides(_Data):
    """Metres, the same everywhere. They are not zero by default, so that forgetting one shows."""

    solid_earth: float = 0.11
    load: float = -0.02
    pole: float = 0.005


Share = Annotated[float, Field(ge=0, le=0.5)]


class Errors(_Data):
    """What is wrong beyond thermal noise. All is off by default. A share is of the ground, in random patches."""

    averaging: bool = False
    """Heights are averaged over 3 by 3 pixels, so neighbours share their noise."""
    tails: float = Field(default=0.0, ge=0, le=2)
    """The deviation of the logarithm of a factor on the phase noise, which the product does not state."""
    ripple: float = Field(default=0.0, ge=0)
    """The deviation in metres of a height error that is shared over about 200 m."""
    detection: bool = False
    """Backscatter is uneven, and classes come from the noisy power."""
    dark_water: Share = 0.0
    """Where water is so calm that it reflects the beam away."""
    roughness: float = Field(default=0.0, ge=0)
    """How high the land beside water usually stands, in metres. It lies over the water."""
    unwrapping: Share = 0.0
    """Where the phase is wrong by whole turns, which moves pixels far in height and across track."""
    bright_land: Share = 0.0
    """Where land is brighter than water, as towns are."""
    ringing: Share = 0.0
    """Where the sidelobes of a mirror-like echo streak across range."""
    flags: bool = False
    """Quality flags, `layover_impact` and `prior_water_prob` are set, imperfectly."""
    roll: float = Field(default=0.0, ge=-1e-3, le=1e-3)
    """In radians: metres of height error for each metre to the right."""
    height_bias: float = 0.0
    """Metres added to every height."""


REALISTIC = Errors(
    averaging=True,
    tails=0.35,
    ripple=0.05,
    detection=True,
    dark_water=0.05,
    roughness=2.5,
    unwrapping=0.009,
    bright_land=0.018,
    ringing=0.004,
    flags=True,
)
"""Set from real pixels of the Khordad reservoir and real nodes of the Wabash. Roll and bias differ by pass."""


class Circle(_Data):
    """In a scene file, this may stand for any outline."""

    centre: Point
    radius: PositiveFloat


class Polygons(_Data):
    """In a scene file, a vector file whose polygons are lakes."""

    file: Path
    layer: str | None = None
    level_column: str | None = None
    """By default `level`, if there is one."""
    level: float | None = None
    """For polygons that have none."""
    cross_track: float = 35_000.0
    """Where their middle lies, unless the scene gives its origin."""


class Flight(_Data):
    """Where on Earth the scene is, and which way the spacecraft flies over it."""

    origin: tuple[Longitude, Latitude] = (1.0, 45.0)
    """Longitude and latitude of the nadir point at along-track 0."""
    heading: float = 13.0
    """Of the flight at the origin, in degrees clockwise from north."""


class SceneSpec(Flight):
    """What is on the ground, and how it is flown over. Where waters overlap, lakes win, then the first listed."""

    rivers: tuple[River, ...] = ()
    lakes: tuple[Lake, ...] = ()
    dry_lakes: tuple[Outline, ...] = ()
    """In the lake database, but with no water."""
    dark: tuple[Outline, ...] = ()
    """Water inside these is too smooth to be detected."""
    height_errors: tuple[HeightError, ...] = ()
    errors: Errors = Errors()
    geoid: Geoid = Geoid()
    tides: Tides = Tides()
    noise: float = Field(default=1.0, ge=0, le=10)
    """A factor on the noise of phase and power: 1 is like KaRIn, 0 is none."""
    sides: Literal["L", "R", "LR"] | None = None
    """The swaths to write. By default, those that have water."""
    along: Annotated[Point, AfterValidator(_rising)] | None = None
    """Where the data start and end. By default, just beyond the water."""
    swath: Annotated[tuple[NearEdge, float], AfterValidator(_rising)] | None = None
    """The nearest and farthest distance from nadir that is imaged. By default, just beyond the water."""
    tile_cuts: Annotated[tuple[float, ...], AfterValidator(_rising)] = ()
    """Along-track distances. A new tile starts with the line that holds each."""
    land_buffer: int = Field(default=3, ge=1, le=100)
    """Pixels of land kept around water, class 2 included."""

    @model_validator(mode="after")
    def _has_water(self) -> Self:
        if not self.rivers and not self.lakes:
            raise ValueError("a scene needs a river or a lake")
        return self
