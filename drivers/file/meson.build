driver_sources += files(
  'arrays.c', 'cells.c', 'codes.c', 'column_copy.c', 'damage.c', 'file_runs.c', 'file_settings.c',
  'filling.c', 'formats.c', 'gaps.c', 'guess.c', 'header.c', 'input.c', 'instruments.c', 'lacks.c',
  'layout_finder.c', 'notes.c', 'number.c', 'over_range.c', 'pairs.c', 'pieces.c', 'roles.c',
  'series.c', 'shot.c', 'shot_reader.c', 'table.c', 'table_reader.c', 'timed.c', 'timed_roles.c',
  'transposed.c', 'units.c')

# The watched folder.
if not is_wheel
  driver_sources += files('collector.c', 'file_driver.c', 'folder.c', 'ledger.c', 'probe.c')
endif
