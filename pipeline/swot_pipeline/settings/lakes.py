"""The lake processor's thresholds, grouped by the stage that reads them. Defaults are the `atbd` preset."""

from swot_pipeline.settings.declare import Group, setting


class SplitSettings(Group):
    title = "Height split"

    otsu_min_size: float = setting(
        0.01, "Smallest water level split from a region", "km²", within=(0, 1000), label="Otsu minimum size"
    )


LAKE_GROUPS: tuple[type[Group], ...] = (SplitSettings,)

LAKES_VERSION_D: dict[str, object] = {}
