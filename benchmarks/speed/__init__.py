"""Interlook beside its peers, and under load."""
