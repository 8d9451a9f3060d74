"""Calculations that need no data."""
