"""RTLola itself: the typed IR, loading through the official frontend, the language additions, printing. Private."""
