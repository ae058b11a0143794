"""What rivers and lakes share: the slant-plane grid, heights, areas and geolocation."""
