"""`privity bench`: measurements on the example swap."""
