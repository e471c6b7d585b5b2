"""Run the benchmarks, and put each one's tables between its two markers in docs/benchmarks."""

import importlib
import re
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "benchmarks"

if __name__ == "__main__":
    pages = {
        name: page
        for page in sorted(FOLDER.glob("*.md"))
        for name in re.findall(r"<!-- (\w+) -->", page.read_text("utf-8"))
    }
    if unknown := set(sys.argv[1:]) - set(pages):
        sys.exit(f"no benchmark is called {', '.join(sorted(unknown))}: choose from {', '.join(pages)}")
    for name in sys.argv[1:] or pages:
        tables = importlib.import_module(f"tests.benchmarks.{name}").run().strip()
        print(f"{name}\n\n{tables}\n", flush=True)
        before, rest = pages[name].read_text("utf-8").split(f"<!-- {name} -->")
        after = rest.partition(f"<!-- /{name} -->")[2]
        pages[name].write_text(f"{before}<!-- {name} -->\n{tables}\n<!-- /{name} -->{after}", "utf-8")
