cli_sources += files('devices.c', 'pulses.c', 'wiring.c')
