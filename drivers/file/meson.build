driver_sources += files(
  'cells.c', 'codes.c', 'column_copy.c', 'file_runs.c', 'file_settings.c', 'header.c', 'input.c',
  'instruments.c', 'layout.c', 'notes.c', 'pairs.c', 'roles.c', 'series.c', 'shot.c',
  'shot_reader.c', 'table.c', 'table_reader.c', 'timed.c', 'units.c')

# The watched folder.
if not is_wheel
  driver_sources += files('collector.c', 'file_driver.c', 'folder.c', 'ledger.c', 'probe.c')
endif
