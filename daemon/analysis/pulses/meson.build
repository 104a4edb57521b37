core_sources += files('discriminator.c', 'heights.c', 'spectrum.c', 'waveform.c')
