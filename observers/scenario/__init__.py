"""Reading, editing and designing an experiment. Private."""
