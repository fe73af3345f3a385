"""The public functions: detect a form, route it through the IR, verify, display."""
