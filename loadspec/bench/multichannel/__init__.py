"""One test of several channels for the whole life: a few drive files, and the order in which a rig plays them."""
