"""The geometry of a network's picture, which the plots and the report share. Nothing here draws."""
