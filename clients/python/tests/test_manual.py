import re
from pathlib import Path

from numpy.testing import assert_allclose

from support import InEmptyFolder

PAGE = Path(__file__).resolve().parents[3] / "docs" / "python.md"


class Manual(InEmptyFolder):
    def test_the_page_runs(self):
        names = {}
        for block in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
            exec(block, names)
        assert_allclose(names["x"][[0, -1]], [[0, 0.1], [0, 0]], atol=1e-5)
        self.assertTrue(names["best"].reached)
