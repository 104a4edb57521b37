charge_sources = files('charge.c', 'filter.c', 'noise.c', 'pilot.c', 'rise.c', 'trace.c',
  'view.c')
