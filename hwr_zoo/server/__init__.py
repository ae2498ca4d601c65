"""`hwr-serve`: a local page on which to see, correct and tune, and a route for programs."""
