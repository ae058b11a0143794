"""What a scene is made of: its measurements, its priors, and what is known of its pass."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from swot_pipeline.model.cloud import PixelCloud, Tile
from swot_pipeline.model.priors import LakePriors, RiverPriors


@dataclass(frozen=True, eq=False)
class PassInfo:
    """What is known of one pass of the satellite, whether it came as pixels or as a table of river nodes."""

    tiles: tuple[Tile, ...]
    """One for each input file."""
    datum: str
    """What heights are measured from: `geoid` or `ellipsoid`."""
    has_pixels: bool
    """False for a table of nodes. Its run then has no pixel or lake stage."""
    start_time: float = np.nan
    """Of the first pixel, in seconds since 2000. NaN if there is none."""

    @classmethod
    def of_cloud(cls, cloud: PixelCloud) -> "PassInfo":
        """What a pixel cloud says of its pass."""
        start_time = np.nan
        if cloud.has("illumination_time") and len(cloud) > 0:
            start_time = float(np.nanmin(cloud["illumination_time"]))
        return cls(
            tiles=cloud.tiles,
            datum=cloud.datum,
            has_pixels=True,
            start_time=start_time,
        )


@dataclass(frozen=True, eq=False)
class SceneInputs:
    """All that the stages of a scene start from."""

    pass_info: PassInfo
    rivers: RiverPriors
    lakes: LakePriors
    measurements: Mapping[type, Any]
    """Each record under its type: the `PixelCloud`, or for a table of nodes the records of the node stages."""
    sources: Mapping[str, Any] = field(default_factory=dict)
    """The files and options that the scene was opened with, under the argument names of the function that did."""

    @classmethod
    def of_cloud(
        cls, cloud: PixelCloud, rivers: RiverPriors, lakes: LakePriors, sources: Mapping[str, Any] | None = None
    ) -> "SceneInputs":
        """The inputs of the usual scene, which starts from pixels."""
        return cls(
            pass_info=PassInfo.of_cloud(cloud),
            rivers=rivers,
            lakes=lakes,
            measurements={PixelCloud: cloud},
            sources=dict(sources or {}),
        )

    def records(self) -> dict[type, Any]:
        """Every input under its type, which is how a stage asks for it."""
        return {
            **self.measurements,
            RiverPriors: self.rivers,
            LakePriors: self.lakes,
            PassInfo: self.pass_info,
        }
