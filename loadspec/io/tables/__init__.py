"""From any format's columns to channels with a time base."""
