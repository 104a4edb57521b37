driver_sources += files(
  'cells.c', 'codes.c', 'collector.c', 'file_driver.c', 'file_runs.c', 'file_settings.c',
  'folder.c', 'header.c', 'input.c', 'instruments.c', 'layout.c', 'ledger.c', 'notes.c', 'pairs.c',
  'probe.c', 'roles.c', 'series.c', 'shot.c', 'sweep.c', 'table.c', 'column_copy.c', 'timed.c',
  'waveform.c')
driver_dependencies += gsl
