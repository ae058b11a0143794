"""Each reach's height, slope, width and quality, from its nodes (RiverSP ATBD §3.4)."""
