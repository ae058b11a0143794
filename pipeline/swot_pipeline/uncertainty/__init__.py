"""How random and systematic errors become the uncertainties that the products state."""
