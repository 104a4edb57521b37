core_sources += files(
  'description.c', 'fitted_file.c', 'pulse_settings.c', 'ramp_samples.c', 'recording.c',
  'recording_maker.c', 'signal.c', 'voltages.c')

# The watched folder.
if not is_wheel
  core_sources += files('conversion.c')
endif
