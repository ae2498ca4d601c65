"""Language models, and the searches that use them."""
