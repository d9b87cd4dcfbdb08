"""The report on some runs: one page, and its tables as CSV, Markdown and LaTeX."""

from collections.abc import Sequence
from pathlib import Path

from bss_gym.benchmark.leaderboard import board_table, boards
from bss_gym.benchmark.merge import merge
from bss_gym.benchmark.report.latex import to_latex
from bss_gym.benchmark.report.overall import comparisons
from bss_gym.benchmark.report.page import render_page
from bss_gym.benchmark.report.spreadsheet import leaderboard_sheet, overall_sheet
from bss_gym.benchmark.runs import Run
from bss_gym.benchmark.tables import markdown_text, show_cell, to_csv, to_markdown
from bss_gym.files import atomic_write

PAGE = "report.html"
FILES = (PAGE, "leaderboard.csv", "overall.csv", "leaderboard.md", "leaderboard.tex")


def write_report(runs: Sequence[Run], out: str | Path) -> Path:
    """Write the report's files into a folder, in place of earlier ones. Returns the page."""
    results = merge(runs)
    by_task, across = boards(results), comparisons(results)
    tables = [board_table(board, results.split) for board in by_task]
    tables += [comparison.table() for comparison in across]
    contents = (
        render_page(results, by_task, across),
        to_csv(leaderboard_sheet(by_task)),
        to_csv(overall_sheet(across)),
        "\n".join(f"## {markdown_text(show_cell(t.title))}\n\n{to_markdown(t)}" for t in tables),
        "\n".join(map(to_latex, tables)),
    )
    for name, content in zip(FILES, contents, strict=True):
        atomic_write(Path(out, name), content)
    return Path(out, PAGE)
