"""What every node's process needs: its life cycle, parameters, log and diagnostics."""
