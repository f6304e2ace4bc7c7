"""Runs an evaluator: in this process, on local workers, or on an executor."""
