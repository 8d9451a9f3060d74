"""Group-sequential design and monitoring, on statistics signed so that benefit is positive."""
