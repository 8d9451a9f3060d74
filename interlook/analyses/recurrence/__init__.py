"""Recurrence by the end of a trial."""
