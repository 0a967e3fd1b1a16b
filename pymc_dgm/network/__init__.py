"""The results of a fit, a comparison and a temporal fit, as users see them."""
