"""From a file or an array to a frame, and what its cells and names mean."""
