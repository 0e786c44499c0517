"""The Python examples of the manual run, in order, and print what their comments say."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


def run_examples(page, folder, on_cluster):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    script = "".join(block for block in blocks if ("LocalCluster" in block) == on_cluster)
    (folder / "examples.py").write_text(script)
    done = subprocess.run([sys.executable, "examples.py"], cwd=folder, check=False, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    promised = re.findall(r"^ *print\(.*\) +# (.*)$", script, re.MULTILINE)
    assert promised and done.stdout.splitlines() == promised


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "integrations/python/README.md"])
def test_examples(page, tmp_path):
    run_examples(page, tmp_path, False)


def test_the_example_of_a_cluster(tmp_path):
    run_examples("docs/python.md", tmp_path, True)
