"""Tables as CSV, which a spreadsheet can open safely."""

from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write the table, without its index."""
    safe = pd.DataFrame(table).rename(columns=as_text)
    for place, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(place, safe.iloc[:, place].astype(object).map(as_text, na_action="ignore"))
    safe.to_csv(path, index=False)


def as_written(text: pd.Series) -> pd.Series:
    """Text from a file of ours, without the apostrophes that `as_text` added.

    >>> as_written(pd.Series(["'=Pond", "'t Meer"])).tolist()
    ['=Pond', "'t Meer"]
    """
    guarded = text.str.startswith(tuple(f"'{start}" for start in _FORMULA_STARTS), na=False)
    return text.mask(guarded, text.str[1:])


def as_text(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it. Numbers are left alone.

    >>> [as_text(value) for value in ("=1+1", "-2.5", -3, "Po")]
    ["'=1+1", '-2.5', -3, 'Po']
    """
    if not isinstance(value, str) or not value.startswith(_FORMULA_STARTS):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value
