"""What one person has opened, set and selected. Nothing here needs a browser."""
