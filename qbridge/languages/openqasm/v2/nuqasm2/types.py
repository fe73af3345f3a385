"""The types of the entries of a nuqasm2 dictionary."""

from enum import Enum


class ASTType(Enum):
    """The `type` of an entry in the `c_sect` of `qasm2_ast`, with nuqasm2's values.

    >>> qbridge.ASTType.QREG.value
    20
    """

    UNKNOWN = 0
    COMMENT = 100
    QREG = 20
    CREG = 30
    MEASURE = 40
    BARRIER = 50
    GATE = 60
    OP = 70
    CTL = 80
    CTL_2 = 82
    BLANK = 1000
    DECLARATION_QASM_2_0 = 2000
    INCLUDE = 3000


# Users' pickles name the class by its public home.
ASTType.__module__ = "qbridge"
