"""`privity demo`: the swap of `examples/swap`, on a network of daemons."""
