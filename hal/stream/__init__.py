"""Any radar, live, through a pipe."""
