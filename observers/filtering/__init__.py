"""Arrays of readings go in, and estimates come out. Private."""
