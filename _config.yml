# The chapters run through papermill first, and their outputs are rendered. The extension
# stochpop.building.extension sees to that when the command is `jupyter-book build .`
title: stochpop
author: The stochpop authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, generated, notebooks]
execute:
  execute_notebooks: "off"
bibtex_bibfiles: [book/references.bib]
parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]
repository:
  url: ""  # https://github.com/OWNER/NAME turns on the Binder and Colab links
html:
  home_page_in_navbar: true
  baseurl: ""  # where the site is published; a course's READMEs then give it
launch_buttons:
  binderhub_url: ""
  colab_url: ""
sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon, stochpop.building.extension]
  config:
    html_static_path: [book/_static]
    html_css_files: [book.css, explorers.css]
    html_js_files: [book.js, explorers.js, scoreboard.js, search.js]
    numfig_format: {figure: Figure %s, table: Table %s}
    html_theme_options:
      use_download_button: false  # each chapter offers a notebook that runs
      max_navbar_depth: 1  # raise it if a chapter in _toc.yml gains sections
    html_show_search_summary: false  # it fetches pages, which browsers refuse from file://
    default_role: code
    add_module_names: false
    autodoc_member_order: bysource
    autodoc_typehints: none
    html_context: {default_mode: auto}
    bibtex_reference_style: author_year
    nb_render_markdown_format: myst
    nb_output_stderr: warn
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
