"""Recordings as aligned chunks of several channels, derived ones included."""
