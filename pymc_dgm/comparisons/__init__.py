"""What serves only the comparison of groups of rows."""
