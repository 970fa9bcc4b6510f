# `stochpop build` runs the chapters through papermill first, and renders their outputs.
title: stochpop
author: The stochpop authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, generated]
execute:
  execute_notebooks: "off"
bibtex_bibfiles: [book/references.bib]
parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]
html:
  home_page_in_navbar: true
launch_buttons:
  binderhub_url: ""
  colab_url: ""
sphinx:
  extra_extensions: [sphinx-mathjax-offline]
  config:
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_context: {default_mode: auto}
    bibtex_reference_style: author_year
    nb_render_markdown_format: myst
    nb_output_stderr: warn
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
