"""Sets the five papers' published tables and figures beside those of sa-exp."""
