"""Errors and notices, and leaving nothing half written. The commands import this first, so it must stay light."""

from swot_pipeline.errors import FileError, Notice, SettingsError, SwotError, error_message, gravest_first, listed
from swot_pipeline.io.output.staging import abandon_all, check_writable
