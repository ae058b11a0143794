"""SWOT pixel clouds to rivers and lakes."""
