"""What paper, forms and cameras add to clean ink."""
