core_sources += files(
  'like_runs.c', 'parameter_units.c', 'refitted_run.c', 'scan.c', 'weighted_mean.c')
