"""Diagnosis and prognosis from the results of noisy tests."""
