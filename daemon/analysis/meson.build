core_sources += files(
  'advice.c', 'analysis.c', 'barrier.c', 'cubic.c', 'detector.c', 'discriminator.c', 'doubts.c',
  'electrodes.c', 'escapes.c', 'flaws.c', 'options.c', 'quiet.c', 'ramp.c', 'report.c',
  'sawtooth.c', 'settings_table.c', 'stairs.c', 'timeline.c')
