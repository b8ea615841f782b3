"""Sphinx's settings. The pages link to files of the repository, which become downloads."""

import sys
from pathlib import Path

import mtensor

sys.path.insert(0, str(Path(__file__).with_name("_extensions")))

project = "mtensor"
author = "The mtensor developers"
copyright = author
version = release = mtensor.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
extensions += ["mathml", "method_list", "command_list"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# The source folder is the repository, so that the same links work in Markdown and on the site.
root_doc = "docs/index"
include_patterns = ["docs/*.md", "CONTRIBUTING.md", "paper_tables/*.md"]
exclude_patterns = [".*", "results", "site"]

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
# This keeps parameters that share a description on one line.
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_preprocess_types = True
napoleon_type_aliases = {
    "tensor": ":func:`tensor <mtensor.as_tensor>`",
    "Comparison": "~mtensor.suite.comparison.Comparison",
    "History": "~mtensor.core.solution.History",
    "Tensor": "~mtensor.tensors.base.Tensor",
    "Problem": "~mtensor.gallery.Problem",
    "Ranking": "~mtensor.Ranking",
    "Solution": "~mtensor.Solution",
}

html_math_renderer = "mathml"
html_theme = "pydata_sphinx_theme"
html_title = f"mtensor {release}"
html_show_sourcelink = False
html_static_path = ["_static"]
# Its index.html leads to the first page, which lies in docs/.
html_extra_path = ["_redirect"]
templates_path = ["_templates"]
# The generated reports need the width for their tables.
html_sidebars = {"docs/*": ["all-pages"], "CONTRIBUTING": ["all-pages"], "paper_tables/*": []}
html_css_files = ["manual.css"]
html_theme_options = {"navigation_with_keys": False, "show_toc_level": 2, "navbar_center": []}
