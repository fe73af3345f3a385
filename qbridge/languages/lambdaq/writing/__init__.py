"""The parts of the LambdaQ writer: loops as recursive functions, and wires as variables."""
