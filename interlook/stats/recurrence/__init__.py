"""Recurrence by the end of a trial, from interval-censored times."""
