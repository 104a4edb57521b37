cli_sources += files(
  'beck_error.c', 'figures.c', 'plan.c', 'shard.c', 'study.c', 'summary.c', 'trial.c',
  'workers.c')
