"""The tables and figures of the chapter on Zhang's paper."""
