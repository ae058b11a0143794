"""Every threshold, declared once; presets; settings files."""

from swot_pipeline.settings.values import Settings

__all__ = ["Settings"]
