core_sources += files('discriminator.c', 'waveform.c')
