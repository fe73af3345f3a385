"""Fuzzes a reader, by mutating our own examples and by generating from its grammar.

For a long run: `python -m tests.support.fuzzer qasm3 --seconds 600 --seed 1`. In place of a
language it takes one of `STORED_INPUTS`, which `stored_fuzzer` makes.
"""

import argparse
import random
import re
import time
from collections import defaultdict
from contextlib import suppress

import parsimonious
from parsimonious import expressions

import qbridge
from qbridge.api.languages import LANGUAGES, detect
from qbridge.interpreter_settings import headroom
from qbridge.parsing.grammar import grammar_path
from qbridge.parsing.reading import Reading
from tests.support.corpus import EXAMPLES
from tests.support.fuzz_loop import LIMITS, fuzz
from tests.support.manual import PAGES, blocks_of

STORED_INPUTS = ("cirq_json", "qpy_metadata", "cirq_tag", "job_names", "job_estimates")

_TOKEN = re.compile(r"\s+|[0-9]+\.[0-9]*|\w+|\"[^\"\n]*\"|->|=>|[=<>!]=|\*\*|.", re.DOTALL)
_NUMBERS = (
    "0 1 2 3 7 31 32 63 64 65 -1 1000000 4294967296 99999999999999999999 0.0 0.5 1.0e308 1e999"
)
_ODDITIES = [
    "\0",
    "\r",
    "\t",
    "é",
    "π",
    "²",
    "٣",
    "\u200b",
    "\ud800",
    "\x1b[31m",
    "/*",
    '"',
    "\\",
    "\n",
]


def seeds_of(language):
    texts = [b.text for page in PAGES for b in blocks_of(page) if b.kind == language and b.runs]
    for path in sorted(EXAMPLES.iterdir()):
        source = Reading().add_file(path)
        if detect(source, None).name == language:
            texts.append(source.text)
    return texts


class Fuzzer:
    def __init__(self, language, seed):
        self.language = language
        self.random = random.Random(seed)
        self.seeds = seeds_of(language)
        grammar = grammar_path(language).read_text(encoding="utf-8")
        self.rules = parsimonious.Grammar(grammar)
        words = re.findall(r"[A-Za-z]\w+|[^\w\s]", grammar.replace("\\b", " "))
        tokens = [token for text in self.seeds for token in _TOKEN.findall(text)]
        self.tokens = [*tokens, *sorted(set(words)), *_NUMBERS.split() * 5, "", " ", "\n"]
        self.matching = {}
        self.spans = {text: self._spans(text) for text in self.seeds}
        self.samples = defaultdict(list)
        for text, spans in self.spans.items():
            for expression, start, end in spans:
                self.samples[id(expression)].append(text[start:end])

    def _spans(self, text):
        with headroom(LIMITS):
            pending, spans = [self.rules["program"].parse(text)], []
        while pending:
            node = pending.pop()
            pending += node.children
            if node.expr.name and node.text.strip():
                spans.append((node.expr, node.start, node.end))
        return spans

    def next_input(self):
        roll = self.random.random()
        if roll < 0.1:
            return self.generate(self.rules["program"], 14)
        text = self.random.choice(self.seeds)
        if roll < 0.7:
            text = self._regrow(text)
        return self._mutate(text) if roll > 0.55 else text

    def _regrow(self, text):
        """Replace parts of an example by other matches of the same rules."""
        chosen = self.random.choices(self.spans[text], k=self.random.choice([1, 1, 2, 3]))
        limit = len(text)
        for expression, start, end in sorted(chosen, key=lambda span: -span[1]):
            if end <= limit:
                text, limit = text[:start] + self.generate(expression, 9) + text[end:], start
        return text

    def generate(self, expression, depth):
        known = self.samples.get(id(expression))
        if known and self.random.random() < (0.3 if depth > 0 else 1):
            return self.random.choice(known)
        if isinstance(expression, expressions.Literal):
            return expression.literal
        if isinstance(expression, expressions.Regex):
            return self._token_for(expression.re)
        if isinstance(expression, expressions.Lookahead) or depth < -12:
            return ""
        members = expression.members
        if isinstance(expression, expressions.OneOf):
            members = [self.random.choice(members)]
        elif isinstance(expression, expressions.Quantifier):
            extra = self.random.choice([0, 0, 1, 1, 2]) if depth > 0 else 0
            members = members * int(min(expression.min + extra, expression.max))
        return "".join(self.generate(member, depth - 1) for member in members)

    def _token_for(self, pattern):
        if pattern not in self.matching:
            options = self.tokens + re.sub(r"\\|\(\?:|[()]", "", pattern.pattern).split("|")
            matching = [token for token in options if pattern.fullmatch(token)]
            self.matching[pattern] = (
                [" "] if pattern.fullmatch("") and " " in matching else matching
            )
        return self.random.choice(self.matching[pattern] or [""])

    def _mutate(self, text):
        choose = self.random.choice
        for _ in range(choose([1, 1, 2, 4])):
            parts = (
                text.splitlines(True) if self.random.random() < 0.3 else _TOKEN.findall(text)
            ) or [""]
            i, j = self.random.randrange(len(parts)), self.random.randrange(len(parts))
            match self.random.randrange(8):
                case 0:
                    del parts[i]
                case 1:
                    parts[i], parts[j] = parts[j], parts[i]
                case 2:
                    parts.insert(i, parts[j])
                case 3:
                    parts[i] = choose(self.tokens)
                case 4:
                    parts.insert(i, choose([*_ODDITIES, choose(self.tokens) * 30]))
                case 5:
                    parts.insert(i, choose(choose(self.seeds).splitlines(True)))
                case _:
                    digits = [k for k, part in enumerate(parts) if part[:1].isdigit()]
                    parts[choose(digits or [i])] = choose(_NUMBERS.split())
            text = "".join(parts)
        return text

    def try_one(self, text):
        """What became of the text. Anything but an allowed outcome raises."""
        try:
            program = qbridge.loads(text.encode("utf-8", "replace"), self.language, limits=LIMITS)
        except qbridge.QBridgeError as error:
            assert all(each.line and each.column for each in error.errors), f"no position: {error}"
            assert max(map(len, str(error).split("\n"))) < 1500, "the message is too long"
            return type(error).__name__
        target = self.random.choice(["qiskit", "cirq", *LANGUAGES])
        try:
            if target in LANGUAGES:
                written = qbridge.dumps(program, target)
            else:
                getattr(qbridge, f"to_{target}")(program)
        except (qbridge.UnsupportedError, qbridge.LimitError, qbridge.SourceError):
            return "refused by the target"
        if target in LANGUAGES and len(written) < 20_000:
            with suppress(qbridge.LimitError):
                qbridge.loads(written, target)
        return "converted"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+", choices=[*LANGUAGES, *STORED_INPUTS])
    parser.add_argument("--seconds", type=float, default=600, help="of CPU time, for each input")
    parser.add_argument("--seed", type=int, default=1)
    given, failed = parser.parse_args(), False
    for name in given.inputs:
        if name in LANGUAGES:
            fuzzer, least = Fuzzer(name, given.seed), 0
        else:
            # Its audit hook slows the whole process, for good.
            from tests.support.stored_fuzzer import StoredFuzzer

            fuzzer = StoredFuzzer(name, given.seed)
            least = len(fuzzer.planted)
        start = time.process_time()
        end = start + given.seconds
        outcomes, faults = fuzz(
            fuzzer, lambda n, least=least, end=end: n < least or time.process_time() < end
        )
        for text, trace in faults:
            print(f"--- input\n{text!a}\n{trace}")
        seconds = time.process_time() - start
        print(
            f"{name}: {outcomes.total()} inputs in {seconds:.0f} CPU seconds,"
            f" {least} with a planted marker"
        )
        print(dict(outcomes))
        failed |= bool(faults)
    return failed


if __name__ == "__main__":
    raise SystemExit(main())
