driver_sources += files(
  'cells.c', 'codes.c', 'header.c', 'instruments.c', 'layout.c', 'notes.c', 'pairs.c', 'roles.c',
  'series.c', 'shot.c', 'sweep.c', 'table.c', 'take.c', 'timed.c', 'waveform.c')
driver_dependencies += gsl
