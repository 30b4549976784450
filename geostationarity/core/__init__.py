"""What every layer shares: errors, notes, limits, parallel work and Monte Carlo tests."""
