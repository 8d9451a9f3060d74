"""The event proportion at an interim analysis."""
