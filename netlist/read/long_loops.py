"""Refuse at once a loop that a parser would unroll for hours."""

import re
from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..lowering.limits import MOST_GATES, MOST_LOOP_STEPS, check_steps
from .declarations import Declarations
from .sources import Sources
from .verilog_text import only_code

_OPTIONS = "--single-unit", "--compat", "vcs", "-D", "SYNTHESIS=1", "--ignore-unknown-modules"
_SWITCHED_OFF = "--translate-off-format", "synopsys,translate_off,translate_on"
_MAY_END_EARLY = re.compile(r"\b(break|return|disable)\b")


def refuse_long_loops(
    sources: Sources, names: Sequence[str], top: str | None, parameters: dict[str, str]
) -> str | None:
    """slang works out the bounds without unrolling. What it cannot read is left to the parsers.

    Gives the top, which is named if only ``parameters`` keep it small: Yosys's search for it would take the defaults.
    """
    if not any(re.search(r"\bfor\s*\(", only_code(text)) for text in sources.texts.values() if "for" in text):
        return top
    found = _checked_top(sources, names, top, parameters)
    if found and parameters and not top:
        try:
            _checked_top(sources, names, found, {})
        except InputError:
            return found
    return top


def _checked_top(
    sources: Sources, names: Sequence[str], top: str | None, parameters: dict[str, str]
) -> str | None:
    options = [*_OPTIONS, *_SWITCHED_OFF, f"--max-generate-steps={MOST_LOOP_STEPS}"]
    options += ["--top", top] if top else []
    options += [word for pair in parameters.items() for word in ("-G", "=".join(pair))]
    declared = Declarations(sources.folder, options, names)
    if not declared.parses or len(declared.tops) != 1:
        return None
    _Loops(declared).steps_in(declared.body(declared.tops[0]))
    return declared.tops[0]


class _Loops:
    def __init__(self, declared: Declarations) -> None:
        self._declared, self._ast = declared, declared.ast

    def steps_in(self, scope: Any) -> int:
        """Of all generate loops within. A loop's first and last block stand for the others."""
        kind, steps = self._ast.SymbolKind, 0
        for member in scope:
            if member.kind == kind.GenerateBlockArray:
                steps += self._generated(member)
            elif member.kind == kind.Instance:
                steps += self.steps_in(member.body)
            elif member.kind == kind.GenerateBlock and not member.isUninstantiated:
                steps += self.steps_in(member)
            elif member.kind == kind.ProceduralBlock and "for" in str(member.syntax):
                self._check_process(member)
        return steps

    def _generated(self, loop: Any) -> int:
        place, blocks = self._declared.source(loop.location), loop.entries
        if not loop.valid and (endless := self._declared.overlong_generate_loop()):
            check_steps(MOST_LOOP_STEPS + 1, MOST_LOOP_STEPS, f"{endless}: this generate loop")
        if not blocks:
            return 0
        steps = len(blocks) * (1 + min(self.steps_in(blocks[0]), self.steps_in(blocks[-1])))
        check_steps(steps, MOST_GATES, f"{place}: this generate loop, with those inside it,")
        return steps

    def _check_process(self, process: Any) -> None:
        context = self._ast.EvalContext(process)

        def value(expression: Any) -> int | None:
            found: Any = expression.eval(context) if expression is not None else None
            return int(found.value) if found is not None and _is_number(found) else None

        def look(node: Any) -> Any:
            is_choice = isinstance(node, self._ast.ConditionalStatement)
            if is_choice and (fixed := value(node.conditions[0].expr)) is not None:
                if (taken := node.ifTrue if fixed else node.ifFalse) is not None:
                    taken.visit(look)
                return self._ast.VisitAction.Skip
            if isinstance(node, self._ast.ForLoopStatement) and _counts_by_one(str(node.syntax)):
                starts = [own.initializer for own in node.loopVars] + [own.right for own in node.initializers]
                ends = [value(own) for own in (*starts, getattr(node.stopExpr, "right", None))]
                if len(ends) == 2 and ends[0] is not None and ends[1] is not None:
                    rising = "<" in str(node.syntax.stopExpr)
                    steps = ends[1] - ends[0] if rising else ends[0] - ends[1]
                    check_steps(
                        steps, MOST_LOOP_STEPS, f"{self._declared.source(node.sourceRange.start)}: this loop"
                    )
            return None

        process.visit(look)


def _is_number(constant: Any) -> bool:
    return constant is not None and type(constant.value).__name__ == "SVInt" and not constant.value.hasUnknown


def _counts_by_one(loop: str) -> bool:
    by_one = (
        r";\s*(\w+)\s*[<>]=?[^;&|]*;\s*(\1\s*=\s*\1\s*[-+]\s*1|\1\s*[-+]=\s*1|\1(\+\+|--)|(\+\+|--)\1)\s*\)"
    )
    code = only_code(loop)
    return bool(re.match(rf"\s*for\s*\([^;]*{by_one}", code)) and not _MAY_END_EARLY.search(code)
