"""The jobs that start from a study and are not its chain of steps, such as editing and comparing."""
