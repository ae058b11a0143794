"""One table as people save it: each form gives the clean values, or names the line and the value."""

import re

import numpy as np
import pandas as pd
import pytest

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.cells import instants_of
from swot_pipeline.io.formats.csv_table import Cell, read_csv_table

CELLS = {"node_id": Cell.WHOLE_ID, "wse": Cell.NUMBER, "name": Cell.TEXT, "time": Cell.TIME}
CLEAN = "node_id,wse,name\n74266700240011,1234.5,Rhône\n74266700240021,-0.25,Po\n"
SEMICOLONS = CLEAN.replace(",", ";")
EUROPEAN = SEMICOLONS.replace(".", ",")


@pytest.fixture
def read(tmp_path):
    path = tmp_path / "a.csv"

    def layout(header):
        if "wse" not in header:
            raise FileError(path, f"it has only {header}", "Add wse")
        return CELLS

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_csv_table(path, layout)

    return read


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "title": "Levels by node_id and wse,,\n,,\n" + CLEAN,
    "comments": "# a, b\n" * 40 + CLEAN + "# end\n",
    "NumPy's header": "# " + CLEAN.replace(",", " "),
    "sep line": "sep=;\n" + SEMICOLONS,
    "fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n \n,,\n"),
    "bare separators": CLEAN + ",,\n",
    "words": CLEAN.replace("node_id,wse", "Node ID , WSE"),
    "padded": CLEAN.replace(",", " ,  "),
    "aligned": CLEAN.replace(",", "   "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted after spaces": CLEAN.replace(",Po", ', "Po"'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows": CLEAN.replace("ne\n", "ne,\n").replace("Po", "Po,"),
    "semicolons": SEMICOLONS,
    "decimal commas": EUROPEAN,
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"').replace("-0.25", '"-0,25"'),
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\N{NO-BREAK SPACE}234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "exponents": EUROPEAN.replace("-0,25", "-2,5E-01"),
    "ids as floats": CLEAN.replace("011,", "011.000000,").replace("74266700240021", "7.426670024002100000e+13"),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_values(read, form):
    expected = {"node_id": [74266700240011, 74266700240021], "wse": [1234.5, -0.25], "name": ["Rhône", "Po"]}
    assert read(SAME[form]).to_dict("list") == expected


@pytest.mark.parametrize("absent", ["", "n/a", " NaN", "no_data", "--", "#N/A", "-inf"])
def test_absent_numbers(read, absent):
    np.testing.assert_array_equal(read(CLEAN.replace("1234.5", absent))["wse"], [np.nan, -0.25])


def test_the_other_columns_tell_what_a_lone_mark_is(read):
    assert read("wse;time\n1.234;7.5\n")["wse"].item() == read("wse\ttime\n1,234\t7,5\n")["wse"].item() == 1.234


def test_a_header_alone_is_an_empty_table(read):
    assert read("node_id,wse,time").shape == (0, 3)
    assert read("wse\n\n").shape == (0, 1)


@pytest.mark.parametrize(
    ("content", "wording"),
    [
        (CLEAN.encode("cp1252"), "line 2 is not UTF-8 text, at '.*Rh.ne'"),
        (CLEAN + "\n" * 3000 + "\0\0", "line 3004 has a zero byte"),
        (b"PK\x03\x04 a workbook", "it is a zip archive, not a table in plain text"),
        (" \n\n", "it has only empty lines"),
        ("A long title of many words\nnode_id,level\n1,2\n", r"it has only \['node_id', 'level'\]"),
        ("wse,WSE\n1,2\n", "more than one wse column"),
        (CLEAN.replace("74266700240021", "7.42667E+13"), r"line 3 has '7.42667E\+13' as node_id, which has lost its"),
        (EUROPEAN.replace("74266700240021", "7,42667E+10"), "line 3 .* has lost its last digits"),
        (CLEAN.replace("74266700240021", "74266700000000"), "line 3 .* has lost its last digits"),
        (CLEAN.replace("74266700240021", ""), "line 3 has nothing as node_id"),
        (CLEAN.replace("011,", "011.5,"), "line 2 .* where a whole number above 0 is needed"),
        ("wse;name\n1.234;a\n", "line 2 has '1.234' as wse, where the point may part thousands or decimals"),
        (EUROPEAN.replace("1234,5", "1.234"), "line 2 has '1.234' as wse, where the point may part"),
        (CLEAN.replace("1234.5", '"1,234"'), "line 2 has '1,234' as wse, where the comma may part"),
        (CLEAN.replace("1234.5", '"12,5"'), "line 2 has '12,5' as wse, but the table's decimal mark is a point"),
        ("wse;name\n14.915.302;a\n", "line 2 has '14.915.302' as wse"),
        (CLEAN.replace("1234.5", "1234,5"), "header of 3 columns: line 2 has 4"),
        (CLEAN.replace("1234.5,", ""), "header of 3 columns: line 2 has 2"),
        (CLEAN[:-6], "its last row is cut short, at line 3"),
        (CLEAN.replace("Rh", '"Rh'), "line 2 has a quotation mark that does not close"),
        ("wse,name\nft,\n1,a\n", "line 2 has 'ft' as wse, which is not a number"),
        ('Title\n\nwse,name\n1,"two\nlines"\n\n#DIV/0!,b\n', "line 7 has '#DIV/0!' as wse"),
        ("wse,name\n10²,a\n", "line 2 has '10²' as wse"),
        ("name,wse\na,1\nb,2\nTotal,3\n", "line 4 begins with 'Total'"),
        ("wse,time\n1,45323.52\n", "line 2 has '45323.52' as time, which seems to be a spreadsheet's count of days"),
        ("wse,time\n1,20240201\n", "line 2 .* seems to be a date with no dashes"),
        ("wse,time\n1,1706790600\n", "line 2 .* seems to be counted from 1970"),
    ],
)
def test_what_is_damaged_or_ambiguous_is_named(read, content, wording):
    with pytest.raises(FileError, match=f"a.csv: .*{wording}"):
        read(content)


@pytest.mark.parametrize(
    "written",
    [
        ["2024-02-01T13:30:00Z", "2024-02-13 00:00:00"],
        ["2024-02-01T19:00:00+05:30", "2024-02-13"],
        ["2024-02-01 08:30 -0500", "2024-02-13 00:00:00 UTC"],
        ["20240201T133000", "20240213"],
        ["2024/02/01 13:30", "2024/2/13"],
        ["01/02/2024 13:30", "13/02/2024"],
        ["2/1/2024 1:30 PM", "2/13/2024 12:00 AM"],
        ["01.02.2024 13:30:00", "13.2.2024"],
        ["1-Feb-2024 13:30", "February 13, 2024"],
    ],
)
def test_spellings_of_dates(read, written):
    table = read("wse;time\n" + "".join(f"1;{time}\n" for time in (*written, "")))
    assert table["time"].tolist() == [pd.Timestamp("2024-02-01 13:30"), pd.Timestamp("2024-02-13"), pd.NaT]


@pytest.mark.parametrize(
    "written", ["01/02/2024", "13/02/24", "2024", "45323", "30:00.0", "now", "2024-02-30", "2024/13/01", "0001-01-01"]
)
def test_no_date_is_guessed(written):
    with pytest.raises(FileError, match=f"row 0 has '{written}' as time, .* Write times as"):
        instants_of("a.csv", pd.Series([written], name="time"))


def test_both_orders_in_one_column_are_refused():
    with pytest.raises(FileError, match="row 1 has '02/13/2024'"):
        instants_of("a.csv", pd.Series(["13/02/2024", "02/13/2024"], name="time"))
