"""The numbers that the papers print, as printed, errors included."""

# Each paper's notebook, and the simulated example that it runs on by default.
PAPERS = {"ma2022": "hybrid", "zhang2024": "wheels", "ni": "loader", "yang2023": "plough", "bai2017": "truck"}
