"""This package turns the columns of a table, in any format, into channels with a time base."""
