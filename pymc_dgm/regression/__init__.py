"""One node's likelihood on plain arrays, and what can be found from it without sampling."""
