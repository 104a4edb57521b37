core_sources += files(
  'conversion.c', 'ramp_samples.c', 'recording.c', 'recording_maker.c', 'signal.c', 'voltages.c')
