"""The three-state analyses: fit, selection, predictions and simulation."""
