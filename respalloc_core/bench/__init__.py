"""The benchmarks. Each has `measure`, which gives plain results, and `describe` and `draw`."""
