core_sources += files('heights.c', 'spectrum.c', 'waveform.c')
