"""What the checker and the evaluator share: the bytecode, and the values that it computes."""
