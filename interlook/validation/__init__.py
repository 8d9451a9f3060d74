"""Known answers, which any installed copy can check itself against."""
