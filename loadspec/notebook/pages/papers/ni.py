"""The tables and figures of the chapter on Ni's paper."""
