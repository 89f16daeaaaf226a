"""Turn load spectra and histories into what a test bench runs: block programmes, drive signals and schedules."""
