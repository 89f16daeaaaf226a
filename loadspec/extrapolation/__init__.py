"""From the cycles of a record to those of a life, a module per method."""
