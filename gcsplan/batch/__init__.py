"""Tables of queries, answered here, in processes or on a cluster."""
