"""Exact rational functions, solving, signs and real roots. It knows no epidemiology, and alone imports FLINT."""
