"""Gauge files of the US Geological Survey: its parameter codes, and its RDB and JSON files as plain tables.

USGS names what it measures by a five-digit parameter code, and how it was summed up over a day by a statistic code. An
RDB file, its tab-separated format, has both in its column names, as in `69929_00065_00003`. The newer service has a
column for each.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error
from swot_pipeline.text_files import read_text

UNIT = "ft"
"""That of every code in `LEVEL_DATUMS`."""
LEVEL_DATUMS = {
    "63160": "NAVD88",
    "62615": "NAVD88",
    "63158": "NGVD29",
    "62614": "NGVD29",
    "00062": "the reservoir's own datum",
    "00065": "the gauge's own zero",
}
"""The parameter codes of water levels, and what each is measured from. Those nearest to SWOT's datum come first."""
NO_READING = ("ice", "eqp", "ssn", "bkw", "dis", "dry", "fld", "mnt", "pr", "rat", "tst", "zfl", "***")
"""What stands in place of a number under ice, after a fault of the equipment, out of season, and so on."""

_EXTREMES = ("00001", "00002")
"""The statistic codes of a day's highest and lowest value."""
_CODED_COLUMN = re.compile(rf"(?:.*?_|x)??({'|'.join(LEVEL_DATUMS)})(?:_(\d{{5}}|mean|maximum|minimum))?")
"""A column's name: perhaps a sensor's number, then a level's parameter code, then perhaps a statistic."""
_STATISTIC_CODES = {"maximum": "00001", "minimum": "00002"}
_TYPE_ROW = re.compile(r'^[^#\n]*?\b\d+[sdn]"?(?:[\t,;]"?\d+[sdn]\b"?){2}', re.MULTILINE)
"""Three cells such as `15s` in a row, each a width and a type. A column that a user has added has no such cell."""
_WHAT_TO_GIVE = "Give a CSV table, or a reply of USGS with readings in it"


@dataclass(frozen=True)
class Parameter:
    """One kind of water level."""

    code: str
    statistic: str
    """How a day's readings were summed up; empty if the column does not say."""

    @property
    def is_extreme(self) -> bool:
        """Whether it is a day's highest or lowest level."""
        return self.statistic in _EXTREMES

    @property
    def rank(self) -> tuple[bool, int]:
        """A key that sorts the best to compare with SWOT first: no daily extreme, then the nearest datum."""
        return self.is_extreme, list(LEVEL_DATUMS).index(self.code)


def parameter_of(column: str) -> Parameter | None:
    """The water level that a column's name stands for, if it does.

    >>> parameter_of("69929_00065_00003"), parameter_of("69929_00065_cd"), parameter_of("69928_00060")
    (Parameter(code='00065', statistic='00003'), None, None)
    """
    found = _CODED_COLUMN.fullmatch(column)
    if found is None:
        return None
    statistic = found[2] or ""
    return Parameter(code=found[1], statistic=_STATISTIC_CODES.get(statistic, statistic))


def rdb_tables(text: str) -> list[str]:
    r"""Each site's table, without the row of types under its header. Other text is one table, as it stands.

    Empty lines take the place of all that is left out, so that a message can still name a line of the file.

    >>> rdb_tables("# A site\nsite_no\tdatetime\t1_00065\n15s\t20d\t14n\n01\t2024-01-31\t2.5\n")
    ['\nsite_no\tdatetime\t1_00065\n\n01\t2024-01-31\t2.5\n']
    """
    type_rows = []
    for found in _TYPE_ROW.finditer(text):
        type_rows.append(text.count("\n", 0, found.start()))
    if not type_rows or type_rows[0] == 0:
        return [text]

    # A table starts at the header above its row of types, and ends at the next table's header.
    lines = text.split("\n")
    headers = [row - 1 for row in type_rows]
    ends = [*headers[1:], len(lines)]
    tables = []
    for header, end in zip(headers, ends, strict=True):
        table_lines = [""] * header
        table_lines += [lines[header], ""]
        for line in lines[header + 2 : end]:
            table_lines.append("" if line.startswith("#") else line)
        tables.append("\n".join(table_lines))
    return tables


def json_table(path: Path) -> str:
    """A reply of either of USGS's services as CSV text, under the column names of the newer one."""
    try:
        reply = json.loads(read_text(path))
    except ValueError:
        raise damaged_file_error(path, FileKind.JSON) from None
    try:
        readings = list(_features(reply) if "features" in reply else _time_series(reply))
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        # JSON of any other shape fails in one of these ways.
        readings = []
    if not readings:
        raise FileError(path, "it is JSON, but holds no gauge readings", _WHAT_TO_GIVE)
    return pd.DataFrame(readings).to_csv(index=False, lineterminator="\n")


def _features(reply: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The readings in GeoJSON, from api.waterdata.usgs.gov."""
    for feature in reply["features"]:
        reading = dict(feature["properties"])
        point = feature.get("geometry")
        if point:
            longitude, latitude = point["coordinates"][:2]
            reading |= {"longitude": longitude, "latitude": latitude}
        yield reading


def _time_series(reply: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The readings in WaterML as JSON, from waterservices.usgs.gov."""
    for series in reply["value"]["timeSeries"]:
        site = series["sourceInfo"]
        variable = series["variable"]
        position = site["geoLocation"]["geogLocation"]
        statistic = variable["options"]["option"][0].get("optionCode", "00000")
        common = {
            "monitoring_location_id": site["siteCode"][0]["value"],
            "longitude": position["longitude"],
            "latitude": position["latitude"],
            "parameter_code": variable["variableCode"][0]["value"],
            "statistic_id": statistic,
            "unit_of_measure": variable["unit"]["unitCode"],
        }
        for sensor, readings in enumerate(series["values"], 1):
            for reading in readings["value"]:
                # This service writes a day's value with the time of its midnight.
                time = reading["dateTime"].removesuffix("T00:00:00.000")
                yield common | {"time_series_id": sensor, "time": time, "value": reading["value"]}
