"""Helpers of the LambdaQ writer."""
