"""An experiment goes in, and a Result comes out. Private."""
