"""From pixels to nodes: which pixels are used, and which node owns each (RiverSP ATBD §3.1)."""
