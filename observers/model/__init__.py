"""The plant as symbols and arrays. Private."""
