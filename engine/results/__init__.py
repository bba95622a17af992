"""What the estimators return, and its tables."""
