"""What `frontier`, `compare`, `sensitivity` and `tolerance` promise, measured."""
