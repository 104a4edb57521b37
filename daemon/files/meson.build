core_sources += files(
  'conversion.c', 'fitted_file.c', 'pulse_settings.c', 'ramp_samples.c', 'recording.c',
  'recording_maker.c', 'signal.c', 'voltages.c')
