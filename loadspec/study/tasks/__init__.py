"""The commands that use a study for another purpose than a block programme, such as editing a history or comparing results."""
