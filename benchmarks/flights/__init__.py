"""Real data: the departures from New York in 2013. It needs the `bench` extra."""
