"""This package inspects a signal, and removes what is not load, such as spikes and drift."""
