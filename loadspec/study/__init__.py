"""The settings of a study, the steps of the chain and their results."""
