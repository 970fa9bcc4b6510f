"""The settings of the stochpop course. Run nbgrader in this folder."""

from typing import Any

c = get_config()  # type: ignore[name-defined]  # noqa: F821
c.CourseDirectory.course_id = "stochpop"
c.ExecutePreprocessor.timeout = 300  # the first fit of each kind has to be compiled

# With these, a released notebook is the one in the students' folder, and a blank answer gets 0.
c.ClearSolutions.code_stub = {"python": ""}
c.ClearSolutions.text_stub = "*Write your answer to the question here.*"


def allow_copied_cells(notebook: Any, resources: Any) -> tuple[Any, Any]:
    """Make all but the last copy of a marked cell plain, or else nbgrader stops for everyone.

    Words that were written in an earlier copy move into the last, where they will be marked.
    """
    last: dict[str, Any] = {}
    for cell in reversed(notebook.cells):
        name = cell.metadata.get("nbgrader", {}).get("grade_id")
        if name in last:
            del cell.metadata["nbgrader"]
            kept = last[name]
            if cell.cell_type == kept.cell_type == "markdown" and cell.source != kept.source:
                cell.source, kept.source = "", f"{cell.source}\n\n{kept.source}"
        elif name:
            last[name] = cell
    return notebook, resources


c.Autograde.sanitize_preprocessors.prepend([allow_copied_cells])
