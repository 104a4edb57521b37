cli_sources += files('formats.c', 'simulate.c')
