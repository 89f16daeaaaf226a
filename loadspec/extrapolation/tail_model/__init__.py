"""The tail model, which describes the largest cycles of a load. The default method and all intervals use it."""
