core_sources += files('conversion.c', 'ramp_samples.c', 'recording.c', 'signal.c', 'voltages.c')
