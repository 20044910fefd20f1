"""The guided strategy: models of the function, and the choice of designs on them."""
