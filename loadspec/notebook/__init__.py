"""The classes and functions with which a notebook runs one step of a study, or applies the method of a paper."""
