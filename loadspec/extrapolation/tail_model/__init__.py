"""The law of a load's largest cycles, behind the default method and every interval."""
