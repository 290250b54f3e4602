"""What every other folder needs: limits, names, parameters, threads and processes."""
