"""Planning in time, among things that move."""
