import re
import sys

import pytest
from transcripts import PAGES, ROOT, agrees, stale_examples

import tchedge_cli as tchedge
from tchedge_cli.inputs.layout_block import LayoutBlock
from tchedge_cli.readers.layouts.layout import MEANINGS, ROLES
from tchedge_cli.strategies import STRATEGIES
from tchedge_cli.syntax.fields import Block


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_print_what_the_page_shows(page, tmp_path):
    assert stale_examples(page, [sys.executable, "-m", "tchedge_cli"], tmp_path) == []


def test_a_changed_figure_would_be_noticed():
    assert agrees("ask 1.2345", "ask  1.2346")
    assert not agrees("ask 1.2345", "ask 1.2348")


def test_the_walkthrough_shows_the_bundled_file():
    assert (ROOT / "configs" / "account.yaml").read_text("utf-8") in text("walkthrough.md")


def test_the_python_page_runs_and_names_the_whole_api():
    page = text("python.md")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert [name for name in tchedge.__all__ if f"`{name}" not in page] == []


def test_every_key_of_the_experiment_file_is_documented():
    blocks = [each for each in Block.__subclasses__() if ".inputs." in each.__module__]
    of_layouts = [each for each in blocks if each.__module__ == LayoutBlock.__module__]
    for word in (*(key for each in of_layouts for key in each.model_fields), *ROLES, *MEANINGS):
        assert f"`{word}`" in text("layouts.md")
    blocks = [each for each in blocks if each not in of_layouts]
    blocks += [kind.settings_type for kind in STRATEGIES.values()]
    keys = {*STRATEGIES, *(key for block in blocks for key in block.model_fields)}
    assert [
        key for key in keys if not re.search(rf"[`.{{ ]{key}[`:]", text("experiments.md"))
    ] == []


def test_links_lead_to_files():
    for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
