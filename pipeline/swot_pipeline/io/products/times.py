"""Dates in a table, as the products' seconds."""

from pathlib import Path

import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.io.fields import EPOCH
from swot_pipeline.io.kinds import listed


def seconds_of(path: Path, dates: pd.Series) -> pd.Series:
    """ISO 8601 only, since 02/03 is February to some and March to others. A date with no zone is in UTC."""
    text = dates.astype("string").str.strip().replace(["no_data", ""], pd.NA)
    instants = pd.to_datetime(text, utc=True, format="ISO8601", errors="coerce")
    if len(unread := text[instants.isna() & text.notna()]):
        raise FileError(path, f"{dates.name} holds {listed(list(unread), 1)}", "Write times as 2024-01-31T12:00:00Z")
    return (instants.dt.tz_localize(None) - EPOCH).dt.total_seconds()
