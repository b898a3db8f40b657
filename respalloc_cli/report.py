"""Show recorded runs side by side: an HTML page, a PNG of the plots or a GIF of the replay."""

from __future__ import annotations

import argparse
from pathlib import Path

from respalloc_core.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="a run folder")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="a .html, .png or .gif file (default: report.html in the first folder)",
    )


def run(args: argparse.Namespace) -> int:
    out = args.out or args.folders[0] / "report.html"
    match out.suffix.lower():
        case ".html" | ".htm":
            from respalloc_core.report.page import save_page as save
        case ".png":
            from respalloc_core.report.figure import save_figure as save
        case ".gif":
            from respalloc_core.report.animation import save_animation as save
        case _:
            raise InputError(f"--out {out}: must name a file ending in .html, .png or .gif")
    from respalloc_core.runs.folder import load_run

    save([load_run(folder) for folder in args.folders], None, out)
    print(out.absolute())
    return 0
