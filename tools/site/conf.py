"""Sphinx's settings for the book."""

project = html_title = "mixedhh"
extensions = ["myst_nb", "sphinxcontrib.katex"]
nb_execution_mode = "off"
nb_merge_streams = True
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
smartquotes = False  # they would curl the transposes in x'Qx
katex_css_path = "katex/katex.min.css"
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_show_copyright = html_copy_source = False
