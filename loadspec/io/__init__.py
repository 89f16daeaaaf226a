"""This package reads the files of data loggers and writes files for test benches. Each format has its own module."""
