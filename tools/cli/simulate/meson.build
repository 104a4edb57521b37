cli_sources += files('formats.c', 'simulate.c', 'trap_case.c')
