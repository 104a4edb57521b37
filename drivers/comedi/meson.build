driver_dependencies += dependency('comedilib')
driver_sources += files(
  'analog.c', 'assembler.c', 'board.c', 'calibration.c', 'comedi_driver.c', 'counter.c',
  'device.c', 'pacing.c', 'pins.c', 'setup.c', 'survey.c', 'sample_reader.c', 'traits.c')
