"""Simulated fleets: ideal agents under the pipeline, and real ones under the protocol."""
