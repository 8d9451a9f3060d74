"""Where a running trial stands against its plan."""
