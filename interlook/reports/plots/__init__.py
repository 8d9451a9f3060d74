"""Plots that read in greyscale: series differ by dash and marker as well as by colour."""
