cli_sources += files('beck_factor.c', 'contour.c', 'drawing.c', 'failure.c', 'findings.c', 'trap.c')
