core_sources += files(
  'conversion.c', 'nominal_ramp.c', 'ramp_samples.c', 'recording.c', 'signal.c', 'voltages.c')
