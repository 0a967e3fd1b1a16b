"""From a frame to a `Table`: what each column is, and what is wrong with it."""
