"""Evaluation, results on disk, statistics and the report."""
