"""Where the noise goes, by which mechanism, and with which share of ε. Makes a `Plan`, which is plain data. Private."""
