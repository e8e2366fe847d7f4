"""Studies that run estimators, and what they are compared with. Private."""
