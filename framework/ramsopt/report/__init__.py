"""A result as pictures, and as one page."""
