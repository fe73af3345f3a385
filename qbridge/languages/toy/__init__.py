"""The toy teaching language."""
