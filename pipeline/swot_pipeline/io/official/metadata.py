"""Global attributes, and the XML that carries them beside a shapefile."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any
from xml.etree import ElementTree

from swot_pipeline.io.fields import Field
from swot_pipeline.io.official.layout import Layout, described, fill_of
from swot_pipeline.io.versions import OFFICIAL_KEY, OFFICIAL_VERSION

CRID = "SVIZ"
"""Our release code. The mission's end in a digit, as PID0 does."""

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def with_provenance(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that have a value, and those by which every file of ours says who made it."""
    return {name: value for name, value in metadata.items() if value is not None} | {
        "source": "Made by swotviz. This is not a SWOT mission product: it only follows the layout of one.",
        "history": f"Created {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} by swotviz",
        "crid": CRID,
        "pge_name": "swotviz",
        "pge_version": version("swotviz"),
        OFFICIAL_KEY: OFFICIAL_VERSION,
    }


def datum_attributes(datum: str) -> dict[str, str]:
    warning = ", not the geoid as in the mission's products. The two differ by up to 100 m" * (datum != "geoid")
    return {"vertical_datum": datum, "comment": f"Water surface elevations are above the {datum}{warning}."}


def metadata_xml(metadata: Mapping[str, Any], fields: Sequence[Field], layout: Layout) -> bytes:
    root = ElementTree.Element("swot_product")
    of_file, of_fields = layout.xml_sections
    _add(root, of_file, with_provenance(metadata))
    section = ElementTree.SubElement(root, of_fields)
    for field in fields:
        attributes: dict[str, Any] = {"type": layout.xml_types[field.kind]} if layout.xml_types else {}
        attributes |= described(field)
        if field.name in layout.valid_ranges:
            attributes["valid_min"], attributes["valid_max"] = layout.valid_ranges[field.name]
        if field.kind != "id":
            attributes["fill_value"] = fill_of(field)
        _add(section, field.name, attributes)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def _add(parent: ElementTree.Element, tag: str, attributes: Mapping[str, Any]) -> None:
    element = ElementTree.SubElement(parent, tag)
    for name, value in attributes.items():
        ElementTree.SubElement(element, name).text = _NOT_XML.sub("\ufffd", str(value))
