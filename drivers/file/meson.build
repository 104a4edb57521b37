driver_sources += files(
  'cells.c', 'codes.c', 'collector.c', 'column_copy.c', 'file_driver.c', 'file_runs.c',
  'file_settings.c', 'folder.c', 'header.c', 'input.c', 'instruments.c', 'layout.c', 'ledger.c',
  'notes.c', 'pairs.c', 'probe.c', 'roles.c', 'series.c', 'shot.c', 'shot_reader.c', 'table.c',
  'table_reader.c', 'timed.c', 'units.c')
