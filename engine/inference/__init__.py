"""What every family of estimators shares: options, corrections, permutations, intervals and checks."""
