"""Readers of pixel clouds: the mission's granules, and users' extracts."""
