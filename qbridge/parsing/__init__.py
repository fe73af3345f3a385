"""What every reader shares.

From bytes to a tree: `decoding`, `reading` (options, includes, errors so far), `braced_text`,
`grammar`, `syntax_errors`. From a tree to values: `numerals`, `precedence`, `operands`, `names`,
`inputs`. `cache/` skips both for a statement that has the shape of an earlier one.
"""
