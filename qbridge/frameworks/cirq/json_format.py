"""Reads and writes Cirq's JSON, for files and for notes.

Reading builds only the types that circuits are made of, and takes text only in fields that hold
names. Writing adds what Cirq's own writer drops or refuses, such as `sin` in an angle.
"""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import cirq
import sympy
from cirq.ops import AbstractControlValues
from cirq.protocols.json_serialization import CirqEncoder

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.frameworks.cirq.untrusted import check_boolean_formulas, safe_resolver
from qbridge.frameworks.stored_data import is_text
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.limits import Limits, check

_CIRCUIT_PARTS = (
    *(cirq.AbstractCircuit, cirq.Moment, cirq.Operation, cirq.Gate, cirq.Qid, cirq.Condition),
    *(cirq.MeasurementKey, cirq.ParamResolver, cirq.Duration, AbstractControlValues, complex),
)
_OTHER_TYPES = """
    CircuitFunction CliffordTableau GlobalPhaseOperation IdentityOperation ParallelGateOperation
    SingleQubitMatrixGate TwoQubitMatrixGate _UnconstrainedDevice BooleanHamiltonian
""".split()  # noqa: SIM905
_TEXT_FIELDS = """
    name key _key path parent_path repetition_ids measurement_key_map param_dict tags token
    error_probabilities parameter_names boolean_strs basis parity_keys pauli_keys
""".split()  # noqa: SIM905
# What a field holds, alone or in a list. Cirq's constructors would keep anything.
_FIELD_TYPES: Mapping[str, Any] = {
    field: kind
    for kind, fields in (
        (cirq.Operation, "operations sub_operation"),
        (cirq.Gate, "gate sub_gate pauli"),
        (cirq.Qid, "qubits qubit controls"),
        (int | float | complex | sympy.Expr, "exponent global_shift rads coefficient"),
        (int | float | sympy.Expr, "x row col"),
        (dict | None, "measurement_key_map"),
        (str | None, "name"),
    )
    for field in fields.split()
}
_DROPPABLE = {"tags": "tag", "operations": "operation"}
_QUBIT_COUNTS = ("num_qubits", "n_qubits", "num_copies", "n")
_WIDEST_DEPOLARIZING = 6
_LARGEST_EXACT_POWER = 1_000

# By name, each SymPy class and whether it may simplify its operands.
FORMULAS: Mapping[str, tuple[Any, bool]] = {
    name: (getattr(sympy, name), simplifies)
    for simplifies, names in (
        (True, "Add Mul And Or Xor Not Indexed IndexedBase"),
        (False, "Pow Mod Equality Unequality GreaterThan StrictGreaterThan LessThan"),
        (False, "StrictLessThan sin cos tan asin acos atan exp log Abs sign"),
    )
    for name in names.split()
}
_CONSTANTS = {"pi": sympy.pi, "E": sympy.E, "I": sympy.I, "EulerGamma": sympy.EulerGamma}


class UnknownTypeError(UnsupportedError):
    """The data names a type that may not be built here."""


def _factory(name: str) -> Callable[..., Any] | None:
    """Only libraries that the caller has imported are asked: data never causes an import."""
    stimcirq = getattr(sys.modules.get("stimcirq"), "JSON_RESOLVER", None)
    for resolver in (*cirq.DEFAULT_RESOLVERS, *filter(None, [stimcirq])):
        if (found := resolver(name)) is not None:
            is_part = isinstance(found, type) and issubclass(found, _CIRCUIT_PARTS)
            return found if is_part or name in _OTHER_TYPES or name.endswith("Tag") else None
    return None


class Writer(CirqEncoder):
    """Writes `{"unknown": class name}` for a value that `Reader` could not build."""

    def __init__(self) -> None:
        super().__init__(separators=(",", ":"), check_circular=False)
        self._names: dict[type, str | None] = {}
        self._subcircuits: dict[int, int] = {}

    def text(self, value: Any) -> str:
        self._subcircuits.clear()
        try:
            return self.encode(value)
        except (TypeError, ValueError):
            return json.dumps({"unknown": type(value).__name__})

    def default(self, o: Any) -> Any:
        kind = type(o)
        if kind not in self._names:
            self._names[kind] = _name_of(kind)
        if name := self._names[kind]:
            return self._described(o, name)
        if isinstance(o, sympy.Symbol) and o != sympy.Symbol(o.name):
            return {"cirq_type": "sympy.Symbol", "name": o.name, "assumptions": o.assumptions0}
        if isinstance(o, sympy.Basic) and (o is sympy.I or kind.__name__ in FORMULAS):
            operands = {"args": o.args} if o.args else {}
            return {"cirq_type": f"sympy.{kind.__name__ if o.args else 'I'}", **operands}
        if not hasattr(o, "_json_dict_"):
            try:
                return super().default(o)
            except TypeError:
                pass
        return {"unknown": kind.__name__}

    def _described(self, value: Any, name: str) -> Any:
        if id(value) in self._subcircuits:
            return {"cirq_type": "REF", "key": self._subcircuits[id(value)]}
        fields = {"cirq_type": name, **value._json_dict_()}
        if isinstance(value, cirq.PauliInteractionGate):
            fields["exponent"] = value.exponent
        if not isinstance(value, cirq.FrozenCircuit):
            return fields
        key = self._subcircuits[id(value)] = len(self._subcircuits)
        return {"cirq_type": "VAL", "key": key, "val": fields}


def _name_of(kind: type) -> str | None:
    """None for a class that its name would not give back, such as a user's subclass."""
    try:
        name = cirq.json_cirq_type(kind)
    except ValueError:
        return None
    return name if hasattr(kind, "_json_dict_") and _factory(name) is kind else None


class Reader:
    """Builds Cirq's values from parsed JSON. It raises only `QBridgeError`s."""

    def __init__(self, limits: Limits, *, drops_unknown: bool = False) -> None:
        self.dropped: list[tuple[str, str]] = []
        """With `drops_unknown`, the kind and class name of each tag or operation left out."""
        self.failed_object: int | None = None
        """After an error, which JSON object caused it, counted by opening braces from 0."""
        self._limits = limits
        self._drops_unknown = drops_unknown
        self._objects = 0
        self._subcircuits: dict[Any, Any] = {}

    def build(self, data: Any) -> Any:
        if type(data) is list:
            return [self.build(each) for each in data]
        if type(data) is str and not is_text(data):
            raise SourceError(f"{quoted(data)} is not Unicode text")
        if type(data) is float and not math.isfinite(data):
            raise SourceError(f"{data} is not a finite number")
        if type(data) is not dict:
            return data
        number, name = self._objects, data.get("cirq_type")
        self._objects += 1
        try:
            if name is None and data.keys() == {"unknown"}:
                raise UnknownTypeError(str(data["unknown"]))
            fields = {
                field: self._items(field, value) if field in _DROPPABLE else self.build(value)
                for field, value in data.items()
                if field != "cirq_type"
            }
            return fields if name is None else self._typed(str(name), fields)
        except Exception as error:  # Damaged data fails in Cirq's constructors, in many ways.
            self.failed_object = number if self.failed_object is None else self.failed_object
            raise as_qbridge_error(error, f"building {quoted(str(name))}") from None

    def _items(self, field: str, data: Any) -> list[Any]:
        built = []
        for each in data:
            try:
                built.append(_hashable(self.build(each)))
            except UnknownTypeError as unknown:
                if not self._drops_unknown:
                    raise
                self.dropped.append((_DROPPABLE[field], unknown.message))
        return built

    def _typed(self, name: str, fields: dict[str, Any]) -> Any:
        match name, fields:
            case ("VAL", {"val": value}) | ("_SerializedContext", {"obj": value}):
                # A shared list or formula could double in size at each level.
                if isinstance(value, cirq.SerializableByKey):
                    self._subcircuits[fields["key"]] = value
                return value
            case "REF" | "_SerializedKey", _:
                return self._subcircuits[fields["key"]]
            case "_ContextualSerialization", _:
                return fields["object_dag"][-1]
        if name.startswith("sympy."):
            return formula(name.removeprefix("sympy."), fields, self._limits)
        if (factory := _factory(name)) is None:
            raise UnknownTypeError(name)
        self._check(name, fields)
        if factory is cirq.KeyCondition:
            # Cirq's own reader forgets the index.
            return cirq.KeyCondition(**fields)
        if (from_json := getattr(factory, "_from_json_dict_", None)) is None:
            return factory(**fields)
        built = from_json(cirq_type=name, **fields)
        return safe_resolver(built) if factory is cirq.ParamResolver else built

    def _check(self, name: str, fields: dict[str, Any]) -> None:
        """Before a constructor runs: some resolve, decompose, or make a list of a given size."""
        if "boolean_strs" in fields:
            variables = fields.get("parameter_names") or fields["qubit_map"]
            check_boolean_formulas(fields["boolean_strs"], variables)
        for field, value in fields.items():
            names_variables = (name, field) == ("BooleanHamiltonian", "qubit_map")
            if field not in _TEXT_FIELDS and not names_variables and _holds_text(value):
                raise SourceError(f"the field {quoted(field)} of {quoted(name)} cannot be text")
            if _holds_array_symbol(value):
                raise SourceError(f"the field {quoted(field)} of {quoted(name)} has a wrong type")
            kind = _FIELD_TYPES.get(field, object)
            is_list = type(value) is list and field in ("operations", "qubits", "controls")
            if not all(isinstance(each, kind) for each in (value if is_list else [value])):
                raise SourceError(f"the field {quoted(field)} of {quoted(name)} has a wrong type")
            if field in _QUBIT_COUNTS and value is not None:
                check(self._limits, "qubits", value)
        if name == "DepolarizingChannel" and fields.get("n_qubits", 1) > _WIDEST_DEPOLARIZING:
            raise UnsupportedError(f"a depolarizing channel has over {_WIDEST_DEPOLARIZING} qubits")
        repetitions = fields.get("repetitions")
        if isinstance(repetitions, int | float) and fields.get("use_repetition_ids", True):
            check(self._limits, "steps", int(abs(repetitions)))


def formula(name: str, fields: Mapping[str, Any], limits: Limits) -> Any:
    """One SymPy node. Its operands must be formulas or numbers already: SymPy would parse text."""
    match name, fields:
        case "Symbol", {"name": str(symbol)}:
            facts = fields.get("assumptions", {})
            return sympy.Symbol(symbol, **{fact: bool(facts[fact]) for fact in facts})
        case "Float", {"approx": int(number) | float(number)}:
            return sympy.Float(number)
        case "Integer", {"i": int(whole)}:
            return sympy.Integer(whole)
        case "Rational", {"p": int(above), "q": int(below)}:
            return sympy.Rational(above, below)
        case _ if name in _CONSTANTS:
            return _CONSTANTS[name]
        case _, {"args": [*operands]} if name in FORMULAS:
            if all(isinstance(each, sympy.Basic | int | float) for each in operands):
                if name == "Pow":
                    _check_power(sympy.S(operands[0]), sympy.S(operands[1]), limits)
                kind, simplifies = FORMULAS[name]
                return kind(*operands) if simplifies else kind(*operands, evaluate=False)
            raise SourceError("there is text where a formula's operand belongs")
    raise SourceError(f"{quoted(f'sympy.{name}')} is not a formula of numbers and symbols")


def _check_power(base: Any, exponent: Any, limits: Limits) -> None:
    """SymPy works out a whole power exactly, however many digits that takes."""
    if not exponent.free_symbols and not exponent.is_Float:
        if not exponent.is_Rational or abs(exponent) > _LARGEST_EXACT_POWER:
            raise UnsupportedError(
                f"an exact exponent must be a fraction up to {_LARGEST_EXACT_POWER:,}"
            )
        digits = sum(
            each.p.bit_length() + each.q.bit_length() for each in base.atoms(sympy.Rational)
        )
        inner = [abs(each.exp) for each in base.atoms(sympy.Pow) if each.exp.is_Rational]
        check(limits, "integer_bits", int(digits * abs(exponent) * sympy.prod(inner)))


def _holds_text(value: Any) -> bool:
    """A plain object counts, for its keys are text."""
    if type(value) is list:
        return any(map(_holds_text, value))
    return type(value) is str or (type(value) is dict and bool(value))


def _holds_array_symbol(value: Any) -> bool:
    """It has an element at every index, so a constructor that iterates over it never ends."""
    if type(value) is list:
        return any(map(_holds_array_symbol, value))
    return isinstance(value, sympy.IndexedBase)


def _hashable(value: Any) -> Any:
    """JSON has made a list of each tuple."""
    return tuple(map(_hashable, value)) if type(value) is list else value
