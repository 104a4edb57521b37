cli_sources += files(
  'figures.c', 'plan.c', 'shard.c', 'study.c', 'summary.c', 'trial.c', 'workers.c')
