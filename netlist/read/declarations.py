"""What a SystemVerilog design declares, from slang's own library. Yosys's copy of slang passes little of it on."""

import re
from collections.abc import Iterator, Sequence, Set
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..lowering.hierarchy import Bit, Cell
from ..lowering.yosys_json import source_line
from .verilog_text import without_comments

_TRISTATES = "bufif0", "bufif1", "notif0", "notif1", "nmos", "pmos", "cmos"
_Z_DIGIT = re.compile(r"'s?[bodh]?[0-9a-fx]*z", re.IGNORECASE)


class Insertion(NamedTuple):
    file: Path
    offset: int  # in bytes
    text: bytes


class Declarations:
    """Signals are known by their paths, such as ``top.cpu.lanes[0].sum``."""

    def __init__(self, folder: Path, options: Sequence[str], files: Sequence[str]) -> None:
        try:  # it takes a tenth of a second, which a cached design need not pay
            from pyslang import ast, driver  # pyright: ignore[reportMissingModuleSource]
        except ImportError:
            raise InputError(
                "SystemVerilog is read with pyslang, which is not installed. Run: pip install pyslang"
            ) from None

        self.ast: Any = ast
        self._driver = driver.Driver()  # owns the text that every symbol points into
        self._driver.addStandardArgs()
        words = ["slang", *options, "-I", folder.as_posix(), *((folder / file).as_posix() for file in files)]
        self._driver.parseCommandLine(" ".join(f'"{word}"' for word in words), driver.CommandLineOptions())
        self._driver.processOptions()
        self._driver.parseAllSources()
        # Where it does not, Yosys's slang will say why, and the rest means little.
        self.parses = not any(
            each.isError() for tree in self._driver.syntaxTrees for each in tree.diagnostics
        )
        self._compilation = self._driver.createCompilation()
        self._tops: dict[str, Any] = {top.name: top for top in self._compilation.getRoot().topInstances}

    @property
    def tops(self) -> list[str]:
        return [*self._tops]

    def body(self, top: str) -> Any:
        return self._tops[top].body

    def source(self, location: Any) -> str:
        places = self._driver.sourceManager
        location = places.getFullyExpandedLoc(location)
        return source_line(f"{places.getFileName(location)}:{places.getLineNumber(location)}")

    def overlong_generate_loop(self) -> str | None:
        """The place of one that slang gave up on."""
        found = self._compilation.getSemanticDiagnostics()
        return next((self.source(own.location) for own in found if "MaxGenerateSteps" in str(own.code)), None)

    def undefined_cells(self) -> list[Cell]:
        """Named by their paths. Of their pins and parameters, only names and widths are real."""
        kind = self.ast.SymbolKind.UninstantiatedDef
        cells = []
        for member in (
            each for top in self._tops.values() for each in self._members(top.body) if each.kind == kind
        ):
            pins = {
                name or f"${place}": self._stand_in_bits(connection)
                for place, (name, connection) in enumerate(
                    zip(member.portNames, member.portConnections, strict=False), 1
                )
            }
            given = re.findall(
                r"\.\s*(\w+)\s*\(", without_comments(str(member.syntax.parent.parameters or ""))
            )
            source = self.source(member.location)
            path = member.hierarchicalPath.partition(".")[2]
            cells.append(Cell(path, member.definitionName, pins, dict.fromkeys(given, ""), source))
        return cells

    def _stand_in_bits(self, connection: Any) -> list[Bit]:
        if (expression := getattr(connection, "expr", None)) is None:
            return []
        signals = self._nodes(expression, self.ast.ValueExpressionBase)
        is_constant = all(each.symbol.kind == self.ast.SymbolKind.Parameter for each in signals)
        return ["0" if is_constant else 2] * expression.type.bitWidth

    def parameters(self, top: str) -> dict[str, str | None]:
        """Those that can be set, as RTLIL constants; None for a type, a real or an array."""
        return {
            each.name: _constant(each) for each in self._tops[top].body.parameters if not each.isLocalParam
        }

    def shapes(self, top: str) -> dict[str, str]:
        """Of each signal that is signed or an array, in the form of `SHAPE_MARK`."""
        kinds = self.ast.SymbolKind.Net, self.ast.SymbolKind.Variable
        signals = (member for member in self._members(self._tops[top].body) if member.kind in kinds)
        return {signal.hierarchicalPath: shape for signal in signals if (shape := _shape(signal.type))}

    def assigned_z(self, top: str) -> set[str]:
        """The signals that some assignment gives a constant z, or a gate lets float."""
        kind, found = self.ast.SymbolKind, set[str]()
        for member in self._members(self._tops[top].body):
            if member.kind in (kind.ContinuousAssign, kind.ProceduralBlock):
                found |= self._assigned_z_within(member)
            elif member.kind == kind.PrimitiveInstance and member.primitiveType.name in _TRISTATES:
                targets = self._nodes(member.portConnections[0], self.ast.ValueExpressionBase)
                found |= {target.symbol.hierarchicalPath for target in targets}
            elif member.kind == kind.Net and member.initializer and self._holds_z(member.initializer, set()):
                found.add(member.hierarchicalPath)
        return found

    def holds(self, top: str, signals: Set[str]) -> set[Insertion]:
        """What puts ``r <= r`` before the clocked statements of each process that resets one of these signals."""
        places, found = self._driver.sourceManager, set[Insertion]()

        def inserted(location: Any, text: str) -> Insertion:
            return Insertion(Path(places.getFullPath(location.buffer)), location.offset, text.encode())

        for member in self._members(self._tops[top].body):
            resets, clocked = self._branches(member)
            assignments = (
                each for reset in resets for each in self._nodes(reset, self.ast.AssignmentExpression)
            )
            held = dict.fromkeys(filter(None, (self._hold(each, signals) for each in assignments)))
            if held and places.isFileLoc((span := clocked.sourceRange).start) and places.isFileLoc(span.end):
                found |= {inserted(span.start, f"begin {' '.join(held)} "), inserted(span.end, " end ")}
        return found

    def _branches(self, process: Any) -> tuple[list[Any], Any]:
        """Those of a process's asynchronous resets, and its clocked one."""
        ast, resets = self.ast, list[Any]()
        if process.kind != ast.SymbolKind.ProceduralBlock or not isinstance(process.body, ast.TimedStatement):
            return [], None
        events, rest = getattr(process.body.timing, "events", ()), process.body.stmt
        for _ in [event for event in events if getattr(event, "edge", None) != ast.EdgeKind.None_][1:]:
            rest = self._last_statement(rest)
            if not isinstance(rest, ast.ConditionalStatement) or rest.ifFalse is None:
                return [], None
            resets, rest = [*resets, rest.ifTrue], rest.ifFalse
        return resets, rest

    def _last_statement(self, statement: Any) -> Any:
        if isinstance(statement, self.ast.BlockStatement):
            return self._last_statement(statement.body)
        if isinstance(statement, self.ast.StatementList) and statement.list:
            return self._last_statement(statement.list[-1])
        return statement

    def _hold(self, assignment: Any, signals: Set[str]) -> str:
        """Of as much of its target as no loop's variable selects."""
        names = (each.symbol for each in self._nodes(assignment.left, self.ast.ValueExpressionBase))
        variables = [name for name in names if name.kind != self.ast.SymbolKind.Parameter]
        if assignment.left.syntax is None or signals.isdisjoint(each.hierarchicalPath for each in variables):
            return ""
        text = " ".join(without_comments(str(assignment.left.syntax)).split())
        for index in () if text.startswith("{") else variables[1:]:
            text = re.sub(rf"\[[^]]*\b{re.escape(index.name)}\b.*", "", text)
        return f"{text} {'<=' if assignment.isNonBlocking else '='} {text} ;"

    def _members(self, scope: Any) -> Iterator[Any]:
        kind = self.ast.SymbolKind
        for member in scope:
            if member.kind == kind.Instance:
                yield from self._members(member.body)
            elif member.kind in (kind.GenerateBlockArray, kind.InstanceArray, kind.StatementBlock):
                yield from self._members(member)
            elif member.kind != kind.GenerateBlock:
                yield member
            elif not member.isUninstantiated:
                yield from self._members(member)

    def _nodes(self, root: Any, *types: type) -> list[Any]:
        found: list[Any] = []
        root.visit(lambda node: found.append(node) if isinstance(node, types) else None)
        return found

    def _assigned_z_within(self, block: Any) -> set[str]:
        found = set[str]()  # grows in the order of the statements, so a z passes from variable to variable
        for assignment in self._nodes(block, self.ast.AssignmentExpression):
            if self._holds_z(assignment.right, found):
                targets = self._nodes(assignment.left, self.ast.ValueExpressionBase)
                found |= {target.symbol.hierarchicalPath for target in targets}
        return found

    def _holds_z(self, root: Any, variables: set[str], callers: tuple[str, ...] = ()) -> bool:
        ast, found = self.ast, list[bool]()

        def look(node: Any) -> Any:
            if isinstance(node, ast.BinaryExpression | ast.InsideExpression):
                return ast.VisitAction.Skip  # an operator makes x of a z, or takes it for a wildcard
            if isinstance(node, ast.IntegerLiteral | ast.UnbasedUnsizedIntegerLiteral):
                found.append(_has_z(node.value))
            elif isinstance(node, ast.ValueExpressionBase):
                is_constant = node.symbol.kind == ast.SymbolKind.Parameter
                found.append(
                    _has_z(node.symbol.value) if is_constant else node.symbol.hierarchicalPath in variables
                )
            elif isinstance(node, ast.CallExpression) and not node.isSystemCall:
                name, body = node.subroutineName, node.subroutine
                if name not in callers:
                    results = [each.right for each in self._nodes(body, ast.AssignmentExpression)]
                    results += [each.expr for each in self._nodes(body, ast.ReturnStatement) if each.expr]
                    found.extend(self._holds_z(result, variables, (*callers, name)) for result in results)
            return ast.VisitAction.Advance

        root.visit(look)
        return any(found)


def _has_z(value: Any) -> bool:
    return bool(_Z_DIGIT.search(str(value)))


def _shape(declared: Any) -> str:
    word, ranges = declared.canonicalType, []
    while word.isUnpackedArray and word.hasFixedRange:
        ranges.append((word.fixedRange.left, word.fixedRange.right))
        word = word.arrayElementType.canonicalType
    if not (ranges or word.isSigned) or not word.bitstreamWidth:
        return ""
    # A structure, or several packed dimensions, is one word that counts from 0.
    is_plain = word.isIntegral and word.fixedRange.width == word.bitWidth
    ranges.append((word.fixedRange.left, word.fixedRange.right) if is_plain else (word.bitstreamWidth - 1, 0))
    return " ".join(["signed"] * word.isSigned + [f"{left}:{right}" for left, right in ranges])


def _constant(parameter: Any) -> str | None:
    if not hasattr(parameter, "value") or not parameter.type.isIntegral or parameter.value.value is None:
        return None
    number, width = parameter.value.value, parameter.type.bitWidth
    if number.hasUnknown:
        return None
    if width == 32 and parameter.type.isSigned:
        return str(int(number))
    return f"{width}'{'s' * parameter.type.isSigned}{int(number) % (1 << width):0{width}b}"
