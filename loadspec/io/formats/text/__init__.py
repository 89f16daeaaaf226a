"""This package reads delimited text files such as CSV, in any common encoding and layout."""
