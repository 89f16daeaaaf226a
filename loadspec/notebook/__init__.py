"""The classes and functions with which a notebook takes a step of a study, or follows a paper."""
