"""What the tabs of one server share: open scenes, the data folder and uploads."""
