"""How each kind of scene answers a request."""
