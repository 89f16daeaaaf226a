title: loadspec
author: the loadspec maintainers
only_build_toc_files: true
exclude_patterns: [.venv, .uv, _build, out, tests, loadspec, "**.ipynb_checkpoints", .pytest_cache]
execute:
  execute_notebooks: force
  timeout: 600
  stderr_output: remove
parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]
sphinx:
  local_extensions: {kernels: book}
  extra_extensions: [loadspec.report.offline, sphinx.ext.autodoc, sphinx.ext.napoleon]
  config:
    html_show_copyright: false
    myst_heading_anchors: 3
    math_numfig: false
    default_role: literal
    autodoc_typehints: none
    autodoc_member_order: groupwise
    toc_object_entries_show_parents: hide
    napoleon_use_rtype: false
    napoleon_use_param: false
    napoleon_custom_sections: [[Attributes, params_style]] # This style allows several names in one entry.
    # A slider needs a kernel, and its script would come from the network. The page shows its first figure.
    nb_mime_priority_overrides: [[html, application/vnd.jupyter.widget-view+json, null]]
    nb_ipywidgets_js: {}
    # Without this, a notebook that failed would still build.
    nb_execution_raise_on_error: true
    nb_merge_streams: true
