"""Runs the tutorial in an empty folder, and then cells that only a real kernel can test."""

import argparse
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from saexp import ROOT

# Each is run after the tutorial, on what its cells have defined.
ANSWER = """assert result.confirmed and result.baseline["gain_low"] > 0
sales["units"] -= 2
fills = [simulate(**result.x, seed=seed)["fill"] for seed in range(2000)]
assert np.mean(fills) + 4 * np.std(fills) / 2000**0.5 >= 0.95"""
SLOW = """import asyncio
async def slow(x):
    return await asyncio.sleep(0.02, x)
assert sa_exp.optimize(slow, {"x": Integer(0, 90)}, budget=60).confirmed"""
FAILING = """def failing(x):
    return x / undefined
sa_exp.optimize(failing, {"x": Integer(0, 90)}, budget=60, workers=2)"""
# Jupyter's stop button signals the kernel's process group.
INTERRUPTED = """import os, signal, time
kernel = os.getpgid(0)
def stopped(x, seed):
    if seed % 10 == 0:
        os.killpg(kernel, signal.SIGINT)
        time.sleep(600)
    return x
sa_exp.optimize(stopped, {"x": Integer(0, 90)}, budget=600, workers=2)"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="FILE", help="write the executed notebook")
    keep = parser.parse_args().keep
    notebook = nbformat.read(ROOT / "docs/tutorial-notebook.ipynb", as_version=4)
    tutorial = list(notebook.cells)
    notebook.cells += [nbformat.v4.new_code_cell(code) for code in [ANSWER, SLOW]]
    raises = {"tags": ["raises-exception"]}
    notebook.cells += [
        nbformat.v4.new_code_cell(c, metadata=raises) for c in [FAILING, INTERRUPTED]
    ]
    updates = []

    class Client(NotebookClient):
        def process_message(self, msg, cell, cell_index):
            if msg["msg_type"] == "update_display_data":
                updates.append(msg["content"]["data"]["text/html"])
            return super().process_message(msg, cell, cell_index)

    with tempfile.TemporaryDirectory() as folder:
        Client(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    if keep:
        nbformat.write(notebook, keep)
    shown = str([cell.get("outputs") for cell in tutorial])
    assert "Warning" not in shown, shown
    for words in ["<iframe", "beats the baseline", "the function or its data have changed"]:
        assert words in shown, words
    assert any("<progress" in text and "best so far: about" in text for text in updates), updates
    failing, interrupted = (cell.outputs[-1] for cell in notebook.cells[-2:])
    assert failing.ename == "NameError" and "return x / undefined" in str(failing.traceback), (
        failing
    )
    assert interrupted.ename == "KeyboardInterrupt" and "resume=True" in interrupted.evalue
    print(f"the notebook passes, with {len(updates)} updates of its progress")


main()
