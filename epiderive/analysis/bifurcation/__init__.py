"""Changes of behaviour: the direction at R0 = 1, folds and Hopf points, and the search for examples."""
