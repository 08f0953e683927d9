"""One pass over the gathers; and passes in another order, in a chain, or in memory."""
