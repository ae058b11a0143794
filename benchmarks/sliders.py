"""The five sliders, with the time that each may take."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Slider:
    label: str
    key: str
    target: float
    """For new tables on a full-size tile, in units of R."""
    values: tuple[float, ...]
    """None is a default, so that no result is remembered."""

    @property
    def css_class(self) -> str:
        return self.key.partition(".")[2]


SLIDERS = (
    Slider("Bayes u", "rivers.bayes_u", 0.1, (0.21, 0.83, 2.1)),
    Slider("Bayes τ", "rivers.bayes_tau", 0.1, (2100, 5300, 21_000)),
    Slider("Outlier threshold", "rivers.outlier_threshold", 0.1, (0.43, 0.83, 2.1)),
    Slider("Otsu minimum size", "lakes.otsu_min_size", 0.5, (0.0043, 0.053, 0.83)),
    Slider("Extreme-distance coefficient", "rivers.extreme_distance_coef", 1, (1.3, 4.3, 13)),
)
