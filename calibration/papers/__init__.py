"""`reproduce`: a paper's published figures beside ours."""

from ...environment.errors import InputError, suggest
from ...runs.style import house_style
from ..findings import Findings, Folder, study_folder
from . import goyal

PAPERS = {"goyal": goyal.reproduce}


def reproduce(paper: str, out: Folder | None = None, *, force: bool = False) -> Findings:
    """Compute a paper's published figures, and draw its main results.

    Args:
        paper: The first author's name, in lower case.
        out: A folder for reproduction.csv and the figures.
        force: Replace another study's results in `out`.
    """
    if (paper := paper.lower()) not in PAPERS:
        raise InputError(f"'{paper}' is not a paper that can be reproduced. {suggest(paper, PAPERS)}")
    with study_folder(out, {"reproduce": paper}, force) as folder, house_style():
        findings = PAPERS[paper]()
        if folder:
            findings.write(folder)
    return findings
