"""The declarations of the settings, from which the controls are made."""

from swot_pipeline.schema.flags import BITS, Grade, named_bits, with_named_bits
from swot_pipeline.settings.catalogue import CATALOGUE, DEFAULT_PRESET, PRESETS, SECTIONS, UNSET, Entry, entry
from swot_pipeline.settings.declare import Group
from swot_pipeline.settings.rivers import ClaimSettings
from swot_pipeline.settings.values import Settings, differences
