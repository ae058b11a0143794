"""The records of a run's stages, which the views draw, and what changes between two runs."""

from swot_pipeline.engine import Run
from swot_pipeline.evaluate.difference import Change, Difference, difference
from swot_pipeline.evaluate.removals import bit_counts, lake_removals, river_removals
from swot_pipeline.lakes.attributes import FeatureAttributes
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.geometry.outlines import Outlines
from swot_pipeline.lakes.linking import LakePixels, PriorLinks, PriorShapes
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.height_split import HeightSplit, SplitOutcome
from swot_pipeline.lakes.segmentation.selection import LakeSelection, Regions
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.model.cloud import CLASS_NAMES, LAND, LAND_NEAR_WATER, PixelCloud
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.numerics.ellipsoid import SEMI_MAJOR, east_north
from swot_pipeline.numerics.polygons import middle_longitude, unwrap
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.rivers.assignment.assign import USUAL_COEFFICIENT, Assignment
from swot_pipeline.rivers.assignment.dominant_label import ReachClaims
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import Screening, WaterLabels
from swot_pipeline.rivers.assignment.search_boxes import SearchBoxes
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodeHeights, NodePixels
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.heights import Profiles
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.rivers.tables import NodeTable, ReachTable
from swot_pipeline.run import GRAPH
from swot_pipeline.units import CM_PER_KM, KM2
