"""Long Monte Carlo runs and timings. Each module rewrites its tables in docs/."""
