"""The compiled Monte Carlo engine. Private: use the names in `observers`."""
