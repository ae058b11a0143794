"""The river processor of the RiverSP ATBD (JPL D-105505), one stage a module."""
