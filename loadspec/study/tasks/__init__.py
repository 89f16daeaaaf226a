"""The jobs that use a study outside its chain of steps, such as editing a history or comparing two results."""
