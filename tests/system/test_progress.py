import io
import sys
from types import SimpleNamespace

import pytest

from disttest.system.progress import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def cell(monkeypatch):
    """What a notebook's cell has been sent."""
    sent = []

    def display(bundle, raw, display_id=None):
        sent.append(bundle["text/html"])
        return SimpleNamespace(update=display)

    monkeypatch.setitem(
        sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
    )
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    return sent


@pytest.mark.parametrize(
    ("stream", "shown", "seen"),
    [(Terminal, True, True), (Terminal, False, False), (io.StringIO, True, False)],
)
def test_only_a_terminal_gets_a_bar(stream, shown, seen, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := stream())
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("[red]drawing", shown=shown) as update:
        update(5, None)
        update(1000, 2000)
    text = screen.getvalue()
    assert "[red]drawing" in text and "1,000 of 2,000" in text if seen else text == ""


def test_a_notebook_gets_few_updates_and_is_left_clean(cell):
    with pytest.raises(KeyboardInterrupt), progress_bar("<b>") as update:
        for done in range(1, 1000):
            update(done, 1000)
        raise KeyboardInterrupt
    assert cell[:2] == [
        "&lt;b&gt; <progress></progress> 0",
        '&lt;b&gt; <progress value="1" max="1000"></progress> 1 of 1,000',
    ]
    assert (cell[-1], len(cell) < 100) == ("", True)
