cli_sources += files('ctl.c', 'keygen.c', 'session.c', 'watch.c')
