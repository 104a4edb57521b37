cli_sources += files('describe.c', 'fit.c', 'import.c', 'in_order.c', 'operands.c', 'outcome.c', 'progress.c',
  'solving.c')
cli_sources += files('figures.c', 'pictures.c')
