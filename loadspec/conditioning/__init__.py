"""Inspecting a signal, and removing what is not load, such as spikes and drift."""
