"""The fields and flag bits of the products, each declared once."""
