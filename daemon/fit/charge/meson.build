charge_sources = files('charge.c', 'filter.c', 'judge.c', 'kalman.c', 'match.c', 'noise.c',
  'pilot.c', 'rise.c', 'tones.c', 'trace.c', 'view.c')
