"""The paper's experiments, which paper.toml describes."""

import tomllib
from dataclasses import replace
from importlib import resources

from greentoolbox.study.plan import Published, Study
from greentoolbox.study.toml_file import from_table, frozen


def paper_studies(preset: str | None = None) -> dict[str, Study]:
    """The studies by name, for a preset, or each for its own."""
    text = (resources.files(__package__) / "paper.toml").read_text(encoding="utf-8")
    studies = {}
    for name, table in tomllib.loads(text).items():
        figures = table.pop("paper")
        if preset not in (None, "paper") and table["sweep"].pop("quadrature", None):
            # The other presets have one rule of their own, to set beside the paper's usual one.
            figures = [f | {"at": f["at"][:1]} for f in figures if "trapezoidal" in f["at"]]
        paper = {frozen(f["at"]): Published(f["text"], f.get("error")) for f in figures}
        studies[name] = replace(from_table(name, table), paper=paper)
    return studies
