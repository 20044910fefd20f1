"""Front quality from 50 to 2,000 evaluations, against Bayesian optimizers."""
