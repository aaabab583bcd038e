"""The dashboard of `evosim app`.

`setup`, `knobs`, `session` and `runner` run a simulation, and know nothing of a page. `charts`,
`pictures` and `words` turn its years into what is shown. The rest is Solara.
"""
