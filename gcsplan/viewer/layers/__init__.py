"""The layers of a picture, and the artist that stacks them."""
