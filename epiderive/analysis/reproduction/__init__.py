"""What is infected, where the disease-free state is, and R0 there."""
