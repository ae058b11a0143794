"""Each node's height, area and quality, from its pixels (RiverSP ATBD §3.2)."""
