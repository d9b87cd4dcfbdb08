"""Any supported file as a table whose columns are named by role."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from bss_gym.data.reading import gbfs, layouts, text
from bss_gym.data.reading.columns import Layout, named_by_user, recognise, refuse_header
from bss_gym.data.reading.sources import Source, find_files, open_sources
from bss_gym.data.reading.times import kind_of
from bss_gym.data.reading.values import tidy
from bss_gym.errors import InputError

MAX_ROWS = 50_000_000
MAX_UNREADABLE_SHARE = 0.2
HEADER_LINES = 30
SAMPLE_ROWS = 100
PARQUET_BLOCK_ROWS = 250_000
BROKEN = "broken"  # the row has more cells than the header, so they may have shifted
_EXPECTED = {
    "time": "a date with a time of day, such as 2024-03-13 08:05",
    "duration": "a number, or hours:minutes:seconds",
    "kind": "empty or full",
}


@dataclass(eq=False)
class Table:
    """One file. `blocks` yields tidy string columns, one a role, and BROKEN; read it once."""

    name: str
    columns: dict[str, str]  # role: the column's name in the file
    blocks: Iterator[pl.DataFrame]
    first_rows: list[dict[str, str]]  # for messages


@dataclass
class _Grid:
    """A file before its columns have roles. `read` takes the positions that are wanted."""

    header: list[str]
    sample: list[list[str]]
    read: Callable[[list[int]], Iterator[pl.DataFrame]]
    has_header: bool = True


@dataclass
class Reader:
    """Opens the files of one import, and remembers those that it passed over."""

    encoding: str | None = None
    skipped: list[dict[str, str]] = field(default_factory=list)

    def tables(
        self,
        option: str,
        patterns: list[str],
        layout: Layout,
        overrides: Mapping[str, str | int] | None = None,
    ) -> Iterator[Table]:
        """The tables of `layout`. A download may hold other kinds too, but none unknown."""
        layout = replace(layout, overrides=overrides or {})
        unused = dict(layout.overrides)
        refusal, found, rows = None, False, [0]

        def skip(name: str, reason: str = "not CSV, Parquet or JSON") -> None:
            self.skipped.append({"option": option, "file": name, "reason": reason})

        for source in open_sources(find_files(option, patterns), skip):
            grid = self._grid(source, layout)
            roles, ties = recognise(layout, grid.header, grid.sample)
            if missing := layout.missing(roles):
                error = _refuse(source.name, layout, grid, missing[0])
                other = "other data" if gbfs.is_json(source) else _other_kind(grid)
                if not other:
                    raise error
                refusal = refusal or error
                skip(source.name, f"holds {other}")
                continue
            if ties:
                raise InputError(f"{source.name}: {ties[0]}")
            found = True
            for role in named_by_user(layout, grid.header):
                unused.pop(role, None)
            columns = {role: grid.header[at] for role, at in roles.items()}
            blocks = _blocks(option, grid, roles, rows)
            yield Table(source.name, columns, blocks, _first_rows(grid, roles))
        if not found:
            raise refusal or InputError(f"{option}: found no CSV, Parquet or JSON file")
        for role, column in unused.items():
            raise InputError(f"{option}: no file has the column {column!r} asked for as {role}")

    def _grid(self, source: Source, layout: Layout) -> _Grid:
        if source.head.startswith(b"PAR1"):
            return _parquet_grid(source)
        if gbfs.is_json(source):
            header, rows = gbfs.read_records(source, self.encoding)
            schema = {str(at): pl.String for at in range(len(header))}
            frame = pl.DataFrame(rows, schema=schema, orient="row")
            return _Grid(header, rows[:SAMPLE_ROWS], lambda wanted: iter([frame]))
        return _text_grid(source, layout, self.encoding)


def check_mostly_readable(table: Table, role: str, values: pl.Series, option: str) -> None:
    """A few bad rows are dropped and counted, but many mean that the column is misunderstood."""
    bad = values.null_count()
    if bad > max(MAX_UNREADABLE_SHARE * len(values), 2) or 0 < bad == len(values):
        row = values.is_null().arg_true()[0]
        cell = f", {table.first_rows[row][role][:40]!r}" if row < len(table.first_rows) else ""
        expected = _EXPECTED.get(role.rpartition("_")[2], "a whole number")
        raise InputError(
            f"{table.name}: cannot read {table.columns[role]!r} as the {role.replace('_', ' ')} "
            f"in {bad:,} of {len(values):,} rows (the first is data row {row + 1:,}{cell}); "
            f"it must be {expected}, or name another column with {option}.{role}="
        )


def _first_rows(grid: _Grid, roles: dict[str, int]) -> list[dict[str, str]]:
    rows = ({role: "".join(row[at : at + 1]) for role, at in roles.items()} for row in grid.sample)
    return [row for row in rows if any(row.values())]


def _text_grid(source: Source, layout: Layout, encoding: str | None) -> _Grid:
    blocks = text.read_blocks(source, encoding)
    first = next(blocks, b"")
    lines = first.split(b"\n", HEADER_LINES + SAMPLE_ROWS)[: HEADER_LINES + SAMPLE_ROWS]
    if not first.strip():
        return _Grid([], [], lambda wanted: iter([]))
    separator, rows, at = _find_header([line.decode() for line in lines], layout)
    if at is None:
        header = [f"column {n + 1}" for n in range(max(map(len, rows)))]
        body, sample = first, rows
    else:
        header, sample = rows[at], rows[at + 1 :]
        body = first[sum(len(line) + 1 for line in lines[: at + 1]) :]

    def read(wanted: list[int]) -> Iterator[pl.DataFrame]:
        for block in itertools.chain([body], blocks):
            yield text.parse_block(source.name, block, separator, len(header), wanted)

    return _Grid(header, sample, read, has_header=at is not None)


def _find_header(lines: list[str], layout: Layout) -> tuple[str, list[list[str]], int | None]:
    """The separator, the lines split by it, and which of them is the header, if any is."""
    splits = {mark: [text.split_line(line, mark) for line in lines] for mark in text.SEPARATORS}
    by_name = {role: name for role, name in layout.overrides.items() if isinstance(name, str)}
    layout = replace(layout, overrides=by_name)
    best: tuple[tuple[bool, int, int], str, int] | None = None
    for separator, rows in splits.items():
        for at, row in enumerate(rows[:HEADER_LINES]):
            if len(row) > 1 and not _is_data(row):
                roles, _ = recognise(layout, row, rows[at + 1 :])
                score = (not layout.missing(roles), len(roles), len(row))
                if best is None or score > best[0]:
                    best = (score, separator, at)
            elif len(row) > 1 and best and best[0][0]:
                break
    if best and best[0][1]:
        return best[1], splits[best[1]], best[2]
    separator = max(splits, key=lambda mark: sum(map(len, splits[mark])))
    rows = splits[separator]
    widest = max(range(len(rows)), key=lambda at: len(rows[at]))
    return separator, rows, None if _is_data(rows[widest]) else widest


def _is_data(row: list[str]) -> bool:
    return any(
        kind_of(cell) in ("moment", "date", "clock") or cell.lstrip("-").replace(".", "").isdigit()
        for cell in row
    )


def _parquet_grid(source: Source) -> _Grid:
    def frames() -> Iterator[Any]:
        """First the header and a sample; then every block of the columns at `positions`."""
        with source.seekable() as file:
            try:
                scan = pl.scan_parquet(file)
                schema = scan.collect_schema()
                height = scan.select(pl.len()).collect().item()
                _check_rows(source.name, height)
                cells = [_as_text(at, kind) for at, kind in enumerate(schema.dtypes())]
                yield schema.names(), scan.head(SAMPLE_ROWS).select(cells).collect()
                for start in range(0, max(height, 1), PARQUET_BLOCK_ROWS):
                    block = scan.slice(start, PARQUET_BLOCK_ROWS)
                    yield block.select(cells[at] for at in positions).collect()
            except (pl.exceptions.PolarsError, OSError) as error:
                reason = str(error).splitlines()[0]
                raise InputError(f"{source.name} is not readable Parquet: {reason}") from None

    def read(wanted: list[int]) -> Iterator[pl.DataFrame]:
        positions.update(wanted)
        return blocks

    positions: set[int] = set()
    blocks = frames()
    header, sample = next(blocks)
    return _Grid(header, [list(row) for row in sample.fill_null("").iter_rows()], read)


def _as_text(at: int, kind: pl.DataType) -> pl.Expr:
    column = pl.nth(at)
    if kind.is_nested() or kind == pl.Binary:
        column = pl.repeat(None, pl.len())
    elif kind == pl.Duration:
        column = (column.dt.total_milliseconds() / 1000).cast(pl.String) + "s"
    return column.cast(pl.String).alias(str(at))


def _blocks(
    option: str, grid: _Grid, roles: dict[str, int], rows: list[int]
) -> Iterator[pl.DataFrame]:
    for block in grid.read(list(roles.values())):
        rows[0] += block.height
        _check_rows(option, rows[0])
        broken = pl.lit(False)
        if text.OVERFLOW in block.columns:
            broken = tidy(pl.col(text.OVERFLOW)).is_not_null()
        cells = [tidy(pl.col(str(at))).alias(role) for role, at in roles.items()]
        filled = pl.any_horizontal(pl.col(role).is_not_null() for role in roles)
        yield block.lazy().select(*cells, broken.alias(BROKEN)).filter(filled).collect()


def _check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name}: more than the limit of {MAX_ROWS:,} rows; import fewer files")


def _other_kind(grid: _Grid) -> str | None:
    if not grid.header:
        return "no table"
    for layout in layouts.PUBLISHED:
        roles, _ = recognise(layout, grid.header, grid.sample)
        if not layout.missing(roles):
            return layout.what
    return None


def _refuse(name: str, layout: Layout, grid: _Grid, missing: str) -> InputError:
    if not grid.header:
        return InputError(f"{name} is empty, or does not hold {layout.what}")
    if layout.what == layouts.DISTANCES.what:
        return InputError(
            f"{name} must be a matrix with station ids along its first row and column, "
            "or have the columns from, to and distance"
        )
    if grid.has_header:
        return refuse_header(name, layout, grid.header, missing)
    options = " ".join(f"{layout.option}.{group[0]}=N" for group in layout.required)
    return InputError(f"{name} has no header; give its columns' positions, from 1: {options}")
