"""From evaluations to a front, and from a front to one recommendation."""
