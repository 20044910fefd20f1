"""Run the tutorials and the examples, and write their output and pictures into the manual.

    python docs/renew.py [NAME ...]

A name is that of a page, such as `lab` or `coil_spring`; without one, every page is renewed. The
pages say what to run. In a `console` block or a gallery's `.txt` file, it is each line that starts
with `$`. An "Output" block gets what the Python block before it prints. A page's pictures are the
files of the same names that its code has written. Needs the `test` extra, Chromium and ngspice.
"""

import argparse
import contextlib
import io
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import openpyxl
from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).resolve().parent
EXAMPLES = DOCS.parent / "examples"
PROGRAMS = {"damopso": [sys.executable, "-m", "damopso"], "python": [sys.executable]}
ENVIRONMENT = {"COLUMNS": "88", "MPLBACKEND": "Agg", "PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"}
BLOCK = re.compile(r'^```(python|console|text title="Output")\n(.*?)^```$', re.M | re.S)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.M)
PICTURE = re.compile(r"!\[.*?\]\((.*?\.png)\)")
WIDTH, THUMBNAIL = 1100, (400, 300)  # pixels


def run_command(line: str, shown: str) -> str:
    """Return what a command prints. It must fail if the page shows an error, and only then."""
    program, *arguments = shlex.split(line)
    if program == "cat":
        return Path(*arguments).read_text(encoding="utf-8-sig")
    ended = subprocess.run(
        [*PROGRAMS[program], *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if bool(ended.returncode) != shown.startswith("damopso: error"):
        sys.exit(f"{line}\nended with the code {ended.returncode}:\n{ended.stdout}")
    return ended.stdout


def run_transcript(transcript: str) -> str:
    commands = COMMAND.findall(transcript)
    return "".join(f"$ {line}\n{run_command(line, shown)}" for line, shown in commands)


def run_blocks(page: str) -> str:
    """Return a page with its output renewed."""
    names: dict[str, object] = {}
    printed = ""

    def run_block(block: re.Match[str]) -> str:
        nonlocal printed
        kind, text = block.groups()
        if kind == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(text, names)
            printed = output.getvalue()
        else:
            text = run_transcript(text) if kind == "console" else printed
        return f"```{kind}\n{text}```"

    return BLOCK.sub(run_block, page)


def draw_sheet(workbook: Path, picture: Path) -> None:
    """Draw a workbook's first sheet as a spreadsheet shows it."""
    cells = [
        [
            f"{cell.value:.0%}" if cell.value and "%" in cell.number_format else cell.value or ""
            for cell in row
        ]
        for row in openpyxl.load_workbook(workbook).worksheets[0].iter_rows()
    ]
    title, cells[0][0] = cells[0][0], ""  # A title runs on across its neighbours.
    figure = Figure(figsize=(9, 0.24 * len(cells)))
    ax = figure.add_axes((0.005, 0.005, 0.99, 0.99))
    ax.set_axis_off()
    table = ax.table(cells, cellLoc="center", bbox=ax.viewLim)
    table.auto_set_font_size(False)
    table.auto_set_column_width(range(len(cells[0])))
    for (row, _), cell in table.get_celld().items():
        cell.set(edgecolor="lightgrey", visible=row > 0)
    ax.text(0.005, 1 - 0.5 / len(cells), str(title), weight="bold", va="center")
    figure.savefig(picture)


def photograph(report: Path, picture: Path, to_end_of: str = "design") -> None:
    """Save a report from its top to the end of the part with that id."""
    browser = runpy.run_path(str(DOCS.parent / "tests" / "browser.py"))["Browser"](Path.cwd())
    try:
        browser.call("Emulation.setScrollbarsHidden", hidden=True)
        browser.resize(1100, 1000)
        browser.open(report)
        bottom = browser.run(f"byId({to_end_of!r}).getBoundingClientRect().bottom")
        browser.resize(1100, round(bottom) + 8)
        browser.screenshot(picture)
    finally:
        browser.close()


def save_small(image: Image.Image, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # The octree keeps rare colours, such as those of a few markers, which the median cut loses.
    image.quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def publish_pictures(page: Path) -> None:
    for link in PICTURE.findall(page.read_text(encoding="utf-8")):
        target = page.parent / link
        made = Path(target.name)
        if made.with_suffix(".xlsx").exists():
            draw_sheet(made.with_suffix(".xlsx"), made)
        elif made.with_suffix(".html").exists():
            photograph(made.with_suffix(".html"), made)
        image = Image.open(made).convert("RGB")
        image.thumbnail((WIDTH, WIDTH))
        save_small(image, target)
        if page.parent.name == "gallery":
            image.thumbnail(THUMBNAIL)
            card = Image.new("RGB", THUMBNAIL, "white")
            card.paste(image, ((card.width - image.width) // 2, (card.height - image.height) // 2))
            save_small(card, target.with_stem(f"{target.stem}-small"))


def renew(page: Path, examples: Path) -> None:
    """Run a page in its folder of a copy of the examples."""
    folder = examples / {"lab": "formulation"}.get(page.stem, page.stem)
    with contextlib.chdir(folder if folder.is_dir() else examples):
        if page.parent.name == "gallery":
            source, run = page.with_suffix(".txt"), run_transcript
        else:
            source, run = page, run_blocks
        source.write_text(run(source.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
        publish_pictures(page)


def main() -> None:
    pages = {page.stem: page for page in sorted(DOCS.glob("tutorials/*.md"))}
    pages |= {path.stem: path.with_suffix(".md") for path in sorted(DOCS.glob("gallery/*.txt"))}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(pages))
    names = set(parser.parse_args().names or pages)
    if unknown := names - set(pages):
        parser.error(f"no page is named {min(unknown)!r}; choose from {', '.join(pages)}")
    if names & {"lab", "formulation"}:
        names |= {"lab", "formulation"}  # The gallery's page continues the tutorial's study.

    os.environ.update(ENVIRONMENT)
    with tempfile.TemporaryDirectory() as folder:
        examples = shutil.copytree(EXAMPLES, Path(folder) / "examples")
        for name, page in pages.items():
            if name in names:
                print(page.relative_to(DOCS), flush=True)
                renew(page, examples)


if __name__ == "__main__":
    main()
