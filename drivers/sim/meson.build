driver_dependencies += [gsl, libm]
driver_sources += files(
  'amplifier.c', 'continuum.c', 'converter.c', 'counts.c', 'departures.c', 'electrode.c', 'known.c',
  'literal.c', 'mains.c', 'monitor.c', 'pending.c', 'plasma.c', 'ramp_cycle.c', 'random.c',
  'real_trap.c', 'settings_table.c', 'setup.c', 'shells.c', 'shot.c', 'sim_driver.c',
  'tournament.c', 'trap.c')
