"""Reading users' recorded data, and running estimators on it. Private."""
