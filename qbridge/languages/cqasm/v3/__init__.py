"""cQASM 3: `reader` takes text to the IR with the modules beside it, and `writer*` go back."""
