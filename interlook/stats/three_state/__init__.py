"""The progressive three-state model: free, precursor, cancer."""
