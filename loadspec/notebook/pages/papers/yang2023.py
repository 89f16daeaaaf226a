"""The tables and figures of the chapter on Yang's paper."""
