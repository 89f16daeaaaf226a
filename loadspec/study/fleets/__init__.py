"""Summarising a fleet's many recordings, in parallel and only once."""
