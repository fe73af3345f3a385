"""Adapters to other libraries: samplers, estimators, passes, transformers and lexers."""
