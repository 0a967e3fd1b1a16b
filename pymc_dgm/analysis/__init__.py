"""Questions asked of a fitted network. Every answer comes from posterior draws."""
