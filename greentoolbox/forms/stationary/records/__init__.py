"""The stationary form for records in time: G is a rational function of frequency."""
