"""Forms: each sheet is registered to a template, its print is removed, and its fields are read."""
