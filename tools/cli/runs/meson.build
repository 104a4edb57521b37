cli_sources += files(
  'csv.c', 'export.c', 'merge.c', 'output.c', 'parameter_table.c', 'refit.c', 'run_plot.c',
  'runs.c', 'selection.c', 'show.c', 'upkeep.c')
