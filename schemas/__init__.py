"""Requests and results, as clients see them."""
