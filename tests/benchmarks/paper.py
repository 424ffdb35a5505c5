"""The paper's six studies through `greentoolbox study`, with their tables and figures."""

import os
import shutil
import sys

from harness import ONE_CORE, ROOT, parser, process, publish

# The paper's own recipe takes a quarter of an hour or more for each case.
SEEDS = {"pairs": 3, "sensors": 3, "noise": 3, "gap": 3, "activations": 1, "quadrature": 1}


def study(runs, name):
    folder = runs / "studies" / name
    options = "--seeds", str(SEEDS[name]), "--jobs", "2", "--out", folder
    command = [sys.executable, "-m", "greentoolbox", "study", name, *options]
    process(command, env=os.environ | ONE_CORE)
    shutil.copy(folder / "figure.png", ROOT / "docs" / "images" / f"study-{name}.png")
    lines = (folder / "table.md").read_text().splitlines()
    rows = [line.split("|")[1:-1] for line in lines if line.startswith("|")]
    wanted = [k for k, cell in enumerate(rows[0]) if cell.strip() not in ("seconds", "finished")]
    text = "\n".join("| " + " | ".join(row[k].strip() for k in wanted) + " |" for row in rows)
    picture = f"![{lines[0].lstrip('# ')}](images/study-{name}.png)"
    publish("benchmarks.md", name, f"{text}\n\n{picture}")


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("names", nargs="*", help=f"of {', '.join(SEEDS)}; by default all")
    chosen = options.parse_args()
    for name in chosen.names or SEEDS:
        study(chosen.runs, name)
