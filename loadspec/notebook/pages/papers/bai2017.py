"""The tables and figures of the chapter on Bai's paper."""
