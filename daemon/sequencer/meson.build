core_sources += files('bookings.c', 'next_run.c', 'sequencer.c', 'state_file.c', 'verdict.c')
