"""Step methods, and the tuning and starting points behind them."""
