"""What every reader shares.

From bytes to a tree: `decoding`, `reading` (options, includes, errors so far), `braced_text`,
`grammar`, `syntax_errors`. From a tree to values: `numerals`, `precedence`, `operands`, `names`.
Skipping both for a statement like an earlier one: `statement_cache`, `statement_layouts`,
`gate_replay`.
"""
