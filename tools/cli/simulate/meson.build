cli_sources += files('fit_hint.c', 'formats.c', 'simulate.c', 'trap_case.c')
