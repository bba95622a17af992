"""A small course whose pages report what a test needs to see."""

import functools

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

PROSE = r"""# A straight line

The slope is $m$. Go on to [the second page](second.ipynb).

| quantity | unit |
|---|---|
| rate | spikes/s |

<details><summary>The equation</summary>

$$I = \sum_s P(s) \log_2 \frac{1}{P(s)}$$

</details>
"""

WIDGETS = """
import os
import bqplot, ipywidgets as w
from IPython.display import Javascript, display

slider = w.IntSlider(1, min=0, max=10, description="slope")
answer, received = w.Label("slope is 1"), w.Label("no file")
scales = {"x": bqplot.LinearScale(), "y": bqplot.LinearScale(min=0, max=10)}
line = bqplot.Lines(x=[0, 1], y=[0, 1], scales=scales)
upload = w.FileUpload()

def redraw(change):
    line.y, answer.value = [0, slider.value], f"slope is {slider.value}"

slider.observe(redraw, "value")
upload.observe(lambda change: setattr(received, "value", f"{len(upload.value[0].content)} bytes"), "value")
names = ["QUERY_STRING", "SPIKEBITS_SERVED", "SPIKEBITS_CLASSROOM", "SPIKEBITS_TOKEN"]
facts = [w.Label(f"{name}={os.environ.get(name)}") for name in names] + [w.Label(f"pid={os.getpid()}")]
display(Javascript("document.body.dataset.script = 'ran'"))
w.VBox([slider, answer, bqplot.Figure(marks=[line], layout={"height": "240px"}), upload, received, *facts])
"""

# As if a thread changed the widget after its state had been read for the page, but before that was sent.
LATE_UPDATE = """
import ipywidgets as w

class Late(w.Label):
    def get_state(self, key=None, **options):
        state = super().get_state(key, **options)
        if key is None and self.comm:
            self.value = "updated"
            self.send_state("value")
            state["value"] = "stale"
        return state

Late("stale")
"""


# A lesson that a shared server builds once. Slider 7 computes for ever, and 8 takes memory.
BUILT_ONCE = """
import os
import numpy as np
from widgetlib import Answer, Page, Panel, Seed, Slider

page, built_by, seen = Page(), os.getpid(), []
dots = page.class_histogram("one", "<b>Dots</b>")

def show(n, seed):
    seen.append(np.ones(50_000_000) if n == 8 else n)
    while n == 7:
        pass
    dots.add({"n": n}, truth=1, setting="always")
    yield "Rough."
    yield f"Fine: n {n}, seed {seed}, seen {seen}, built by {built_by}, answered by {os.getpid()}."

display(page, page.section("one", Panel(n=Slider("N", 0, 0, 9), seed=Seed(personal=True)), show))
page.question("one", "<i>Which?", [Answer("<b>this", "Yes.", right=True), Answer("that", "No.")])
"""


def write_notebook(folder, name, cells, **about):
    cells = [new_code_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    notebook = new_notebook(cells=cells, metadata={"spikebits": about} if about else {})
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, folder / f"{name}.ipynb")


def write_shared_course(folder):
    write_notebook(
        write_course(folder), "once", [new_markdown_cell("## 1. A *heading*"), BUILT_ONCE], build="once"
    )
    return folder


def write_course(folder):
    write = functools.partial(write_notebook, folder)
    line = [new_markdown_cell(PROSE), new_code_cell(WIDGETS)]
    write("line", line, order=1, title="A line", question="How steep is <b>it</b>?", kind="lesson")
    write("second", [new_code_cell(LATE_UPDATE)], order=2, title="Second", question="Next?", kind="lesson")
    write("bench", line, order=0, title="Bench", question="And your data?", kind="workbench")
    write("broken_page", [new_markdown_cell("Before"), new_code_cell("raise KeyError('private detail')")])
    (folder / "pictures").mkdir()
    (folder / "pictures" / "line.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg"><path d="M0 160 320 0" stroke="red"/></svg>',
        encoding="utf-8",
    )
    for private in ("marks.csv", "pictures/other.svg"):
        (folder / private).write_text("private detail", encoding="utf-8")
    return folder


def fact(page, name):
    """What the page `line` reports under `name`."""
    return next(label.split("=", 1)[1] for label in page.labels if label.startswith(f"{name}="))
