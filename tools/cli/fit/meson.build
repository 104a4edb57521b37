cli_sources += files('flags.c')
