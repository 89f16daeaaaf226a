"""The tables and figures of the chapter on Ma's paper."""
