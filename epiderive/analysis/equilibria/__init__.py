"""The equilibria in general: solving for them, their existence and local stability, and the regimes."""
