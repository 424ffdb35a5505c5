"""The stationary form: a kernel that depends on x − y alone."""
