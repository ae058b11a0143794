"""The river processor's thresholds, grouped by the stage that reads them. Defaults are the `atbd` preset.

When a setting changes, every stage that takes its group runs again, and so does all that follows from those stages.
That is why the groups are small. The app's sliders stay quick only while their groups are kept out of the slow, early
stages: `outlier_threshold`, for example, is not in `FitSettings`, so moving it does not repeat the piecewise fit.

`rivers/stages.py` lists the stages, and each stage's module explains its terms.
"""

from typing import Literal

from swot_pipeline.settings.declare import Group, PixelClasses, bit_mask, setting


class ScreenSettings(Group):
    title = "Screening"

    water_classes: PixelClasses = setting((3, 4, 5, 6, 7), "Classes segmented as water")
    height_classes: PixelClasses = setting((3, 4, 6, 7), "Classes that give node heights")
    area_classes: PixelClasses = setting((2, 3, 4, 5, 6, 7), "Classes that give node areas")
    # Each pixel has three quality words. Its grade by each is the worst of those whose mask shares a bit with the word.
    geolocation_suspect: int = bit_mask(0x0000FFFF, "Bits that make a height suspect", "geolocation_qual")
    geolocation_degraded: int = bit_mask(0x01FF0000, "Bits that make a height a last resort", "geolocation_qual")
    geolocation_bad: int = bit_mask(0xFE000000, "Bits that discard the pixel", "geolocation_qual")
    classification_suspect: int = bit_mask(0x0000FFFF, "Bits that make an area suspect", "classification_qual")
    classification_degraded: int = bit_mask(0x01FF0000, "Bits that make an area a last resort", "classification_qual")
    classification_bad: int = bit_mask(0xFE000000, "Bits that discard the pixel", "classification_qual")
    sig0_suspect: int = bit_mask(0x01FFFFFF, "Bits that make a backscatter suspect", "sig0_qual")
    sig0_bad: int = bit_mask(0xFE000000, "Bits that leave a backscatter out", "sig0_qual")
    keep_bright_land: bool = setting(True, "Keep pixels flagged as bright land")
    drop_degraded_without_prior: bool = setting(False, "Discard area-degraded pixels where no water was expected")


class LabelSettings(Group):
    title = "Segmentation"

    gap_bridging: int = setting(
        0, "Dilations before labelling; with any, all kept pixels count as water", "steps", within=(0, 5)
    )


class CorridorSettings(Group):
    title = "Corridor along a centreline"

    measure_corridor: bool = setting(
        True, "Along a user's centreline, take the search distance from the pixels instead of the given width"
    )
    corridor_search: float = setting(
        200, "The channel is looked for this far from the line, or half the given width", "m", within=(10, 5000)
    )
    corridor_min_pixels: int = setting(3, "Fewest pixels at a node that can be the channel", within=(1, 100))
    corridor_level: float = setting(
        1.5, "Water farther than this above or below the river is not its channel", "m", within=(0.1, 50)
    )
    corridor_widening: float = setting(
        3, "A node with more than this many times the reach's usual water does not widen the corridor", within=(1, 100)
    )
    default_width_coef: float = setting(
        0.5, "Search distance as a share of the prior's width, where the prior has no wth_coef", within=(0.05, 10)
    )


class LocalLevelSettings(Group):
    title = "The river's local level"

    local_level_nodes: int = setting(
        15, "Nodes in the line that gives the river's level at a node", "nodes", within=(3, 100)
    )
    local_level_min_nodes: int = setting(
        5, "A reach with fewer observed nodes has no local level", "nodes", within=(3, 100)
    )


class ClaimSettings(Group):
    title = "Dominant label"

    provisional_distance: float = setting(300, "Search distance for a first dominant label", "m", within=(10, 5000))
    provisional_min_nodes: int = setting(
        4, "A reach with fewer prior nodes has no first dominant label", "nodes", within=(1, 100)
    )
    box_half_length: float = setting(3, "Half-length of a node's search box", "node lengths", within=(0.5, 10))
    claim_factor: float = setting(
        20,
        "How far a reach claims its dominant label, as a multiple of the larger of node length and search distance",
        within=(1, 100),
    )


class LevelSettings(Group):
    title = "Height as evidence"

    height_as_evidence: bool = setting(
        False, "Water at another level than the river gives no height, and outside the search box is not the river's"
    )
    level_sigmas: float = setting(2, "Departure that counts as another level", "σ", within=(1, 10))
    level_floor: float = setting(0.5, "That departure is never below this", "m", within=(0.05, 10))
    level_half_window: int = setting(
        2, "Cells on each side of a pixel in the median that gives its level", "pixels", within=(1, 15)
    )


class ExtremeDistanceSettings(Group):
    title = "Extreme distance"

    extreme_distance_coef: float | None = setting(
        None,
        "Farthest pixel kept, as a multiple of the larger of node length and search distance. "
        "Unset: SWORD's value for each node, or where the prior has none, 1 to 3 near lakes and 5 elsewhere",
        within=(0.1, 100),
        label="Extreme-distance coefficient",
    )
    apply_extreme_distance: bool = setting(True, "Drop pixels beyond the extreme distance")
    near_lake_distance: float = setting(
        500, "Where the prior has no coefficient, a node this close to a prior lake is near it", "m", within=(1, 5000)
    )
    near_lake_max_coef: float = setting(
        3.0, "Largest coefficient of such a node, where the river has several channels", within=(1, 100)
    )


class AssignSettings(Group):
    title = "Assignment"

    min_node_pixels: int = setting(1, "Pixels needed to populate a node", "pixels", within=(1, 1000))


class FlattenSettings(Group):
    title = "Interferogram flattening"

    flattening_half_window: int = setting(
        5, "Cells on each side of a pixel in the median height used for flattening", "pixels", within=(1, 15)
    )


class NodeSettings(Group):
    title = "Nodes"

    height_estimator: Literal["weighted", "mean", "median"] = setting("weighted", "How pixel heights make a node's")
    min_height_pixels: int = setting(1, "With fewer good height pixels, admit degraded", "pixels", within=(1, 100))
    min_area_pixels: int = setting(1, "With fewer good area pixels, admit degraded", "pixels", within=(1, 100))
    min_level_pixels: int = setting(
        5, "With fewer height pixels at the river's level, admit those off it", "pixels", within=(1, 100)
    )
    fractional_classes: PixelClasses = setting((2, 3), "Classes whose area is weighted by water fraction")
    water_fraction_limit: float = setting(3, "Water fraction is clipped at ± this, and flagged above", within=(1, 100))
    reference_height_error: float = setting(10, "Reference DEM error in the area uncertainty", "m", within=(0, 100))
    few_pixels: int = setting(10, "A node with fewer pixels is suspect", "pixels", within=(1, 1000))
    near_range: float = setting(10_000, "A node nearer to nadir is suspect", "m", within=(0, 30_000))
    far_range: float = setting(60_000, "A node farther from nadir is suspect", "m", within=(30_000, 80_000))
    blocking_fraction: float = setting(0.9, "Share of a bend's radius at which a width is blocked", within=(0.1, 1))


class ChainSettings(Group):
    title = "Neighbouring reaches"

    use_neighbours: bool = setting(True, "Let the reaches on either side inform the profile and enhanced slope")
    neighbour_join: float = setting(300, "Facing end nodes must be closer than this", "m", within=(0, 5000))
    neighbour_min_nodes: int = setting(5, "A neighbour needs more usable nodes than this", "nodes", within=(0, 100))


class FitSettings(Group):
    title = "Outlier fit"

    outlier_model: Literal["piecewise", "line", "consensus", "off"] = setting(
        "piecewise", "The fit that nodes are judged against"
    )
    outlier_uses_neighbours: bool = setting(False, "Fit over the neighbouring reaches too, if they are in use")
    coarse_floor: float = setting(20, "Least residual dropped before the fit", "m", within=(0.1, 1000))
    coarse_factor: float = setting(10, "That residual, per m/km of slope", "m per m/km", within=(0, 1000))
    neighbour_gap: float = setting(1000, "Neighbour nodes beyond such a gap are not fitted", "m", within=(200, 20_000))
    min_fit_nodes: int = setting(
        2,
        "Fewest kept nodes that give a reach a height and slope; outlier rejection needs one more to start from",
        "nodes",
        within=(2, 50),
    )
    breakpoint_spacing: float = setting(0.1, "Least distance between breakpoints", "share of span", within=(0.01, 0.5))
    breakpoint_margin: float = setting(0.1, "No breakpoint this near an end", "share of nodes", within=(0.01, 0.45))
    fit_iterations: int = setting(30, "Iterations of one piecewise fit", within=(1, 200))
    fit_restarts: int = setting(10, "Bootstrap restarts of the piecewise fit", within=(0, 100))
    degraded_nodes: Literal["last_resort", "always"] = setting("last_resort", "When degraded nodes enter a reach")
    good_node_share: float = setting(
        0, "As a last resort, they are left out above this share of better nodes", "%", within=(0, 100)
    )
    consensus_first_gate: float = setting(
        2.0, "The consensus starts from the nodes this close to a resistant line", "σ", within=(0.5, 10)
    )
    consensus_gate: float = setting(3.0, "It then admits the nodes this close to its profile", "σ", within=(0.5, 10))
    consensus_rounds: int = setting(10, "Most times that the consensus is fitted", within=(1, 100))
    consensus_min_nodes: int = setting(5, "Fewest agreeing nodes that it is fitted to", "nodes", within=(3, 100))
    # These two are not bayes_u and bayes_tau, so that moving those sliders does not repeat the fit.
    consensus_u: float = setting(0.4, "First guess at u for the consensus profile", "m", within=(0.001, 20))
    consensus_tau: float = setting(5000, "First guess at τ for the consensus profile", "m", within=(10, 200_000))


class OutlierSettings(Group):
    title = "Outliers"

    outlier_threshold: float = setting(
        1.5,
        "Residual at which a node is an outlier: metres, or metres per m/km of slope where scaled",
        "m",
        within=(0.01, 50),
        label="Outlier threshold",
    )
    outlier_scaled_by_slope: bool = setting(False, "Multiply the threshold by the slope in m/km")
    outlier_floor: float = setting(0, "The threshold is never below this", "m", within=(0, 50))
    outlier_sigmas: float = setting(
        0, "Residuals within this many of their own errors always stay", "σ", within=(0, 10)
    )
    outlier_kept_percentile: float = setting(80, "Residuals below this percentile always stay", "%", within=(0, 100))
    line_refits: int = setting(3, "Where the fit is a line, times that it is refitted without outliers", within=(0, 20))


class ProfileSettings(Group):
    title = "Bayesian profile"

    bayes_u: float = setting(0.5, "Standard deviation of the prior", "m", within=(0.001, 20), label="Bayes u")
    bayes_tau: float = setting(10_000, "Correlation length of the prior", "m", within=(10, 200_000), label="Bayes τ")
    bayes_noise: Literal["variance", "unsquared"] = setting(
        "variance", "Noise matrix: node errors squared, as in the ATBD, or unsquared, as in the archive"
    )
    bayes_fitted: bool = setting(
        False, "Use a smooth profile with robust weights, and fit u and τ to the data from these values"
    )
    bayes_prior: Literal["line", "sword"] = setting("line", "Prior mean: a weighted line, or SWORD's node heights")
    reconstruct_unobserved: bool = setting(True, "Average the profile over all nodes, and not only those kept")


class ReachSettings(Group):
    title = "Reaches"

    slope_method: Literal["bayes", "weighted", "unweighted", "first_to_last"] = setting(
        "bayes", "How nodes give a reach its height and slope"
    )
    enhanced_window: float = setting(10_000, "Widest window of the enhanced slope", "m", within=(200, 50_000))
    enhanced_min_sigma: float = setting(1000, "Least width (σ) of its Gaussian", "m", within=(50, 10_000))
    enhanced_window_ratio: float = setting(5, "Its window over that width", within=(1, 20))
    reach_area: Literal["sum", "scaled"] = setting("sum", "Total area: the nodes' sum, or scaled to the full length")
    width_nodes: Literal["undegraded", "populated", "kept"] = setting(
        "undegraded", "Nodes in width and area: populated but not area-degraded, all populated, or those kept"
    )
    partial_share: float = setting(0.5, "With a smaller share of nodes kept, a reach is partial", within=(0, 1))
    few_pixel_share: float = setting(0.5, "Share of few-pixel nodes that flags the reach", within=(0.01, 1))


class SystematicSettings(Group):
    title = "Systematic errors"

    systematic_wse_error: float = setting(0.09, "Added in quadrature to node and reach errors", "m", within=(0, 2))
    systematic_slope_error: float = setting(3e-6, "Added in quadrature to slope errors", "m/m", within=(0, 1e-3))


class DischargeSettings(Group):
    title = "Discharge"

    large_slope_error: float = setting(0.4, "Relative slope error that makes a discharge suspect", within=(0.01, 10))
    weak_curve_ratio: float = setting(
        3, "A height–width curve gives no width if its heights vary by fewer error variances than this", within=(0, 100)
    )


class BlankSettings(Group):
    title = "Lakes and dams"

    blank_lakes_and_dams: bool = setting(
        True, "Blank slopes, widths and areas of reach types 3 and 4, as well as where SWORD's lakeflag is 1"
    )


class CaveatSettings(Group):
    title = "River caveats"

    inherited_caveat_share: float = setting(
        0.05, "A reach takes a caveat that more than this share of its observed nodes have", within=(0, 1)
    )
    least_seen_span: float = setting(
        0.7, "A reach has part_of_reach if its kept nodes span less than this share of its length", within=(0, 1)
    )
    flagged_share: float = setting(
        0.05, "A node has pixels_lost if more than this share of its water pixels are flagged as bad", within=(0, 1)
    )
    left_out_share: float = setting(
        0.05, "A node has water_left_out if more than this share of its water went to no node", within=(0, 1)
    )
    left_out_distance: float = setting(
        2,
        "That water counts this far from the node, as a multiple of the larger of node length and search distance",
        within=(0.5, 100),
    )


# In the order of the stages, which is also that of the Settings page and of TOML files.
RIVER_GROUPS: tuple[type[Group], ...] = (
    ScreenSettings,
    LabelSettings,
    CorridorSettings,
    LocalLevelSettings,
    ClaimSettings,
    LevelSettings,
    ExtremeDistanceSettings,
    AssignSettings,
    FlattenSettings,
    NodeSettings,
    ChainSettings,
    FitSettings,
    OutlierSettings,
    ProfileSettings,
    ReachSettings,
    SystematicSettings,
    DischargeSettings,
    BlankSettings,
    CaveatSettings,
)

# Where the mission's version D products depart from the ATBD.
RIVERS_VERSION_D: dict[str, object] = {
    "drop_degraded_without_prior": True,
    "outlier_scaled_by_slope": True,
    "outlier_uses_neighbours": True,
    "bayes_noise": "unsquared",
    "bayes_u": 1.5,
    "reach_area": "scaled",
    "blank_lakes_and_dams": False,
}

# Our own additions, which neither the ATBD nor the mission's processor has.
RIVERS_ROBUST: dict[str, object] = {
    "gap_bridging": 1,
    "height_as_evidence": True,
    "outlier_model": "consensus",
    "outlier_uses_neighbours": True,
    "outlier_threshold": 0.1,
    "outlier_sigmas": 3,
    "outlier_kept_percentile": 0,
    "bayes_fitted": True,
    "bayes_u": 0.4,
    "bayes_tau": 5000,
    "systematic_wse_error": 0.06,
    "systematic_slope_error": 5e-6,
    "reach_area": "scaled",
}
