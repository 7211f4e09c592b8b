"""What every step builds on: the field, its conserved totals, the admissible parameters, and names."""
