"""One recipe per corpus."""
