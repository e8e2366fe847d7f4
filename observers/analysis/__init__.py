"""Statistics of simulated runs. Private: use the names in `observers`."""
