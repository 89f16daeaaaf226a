"""Reading loggers' files and writing benches' files, a module per format."""
