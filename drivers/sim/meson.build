driver_dependencies += [gsl, libm]
driver_sources += files(
  'continuum.c', 'counts.c', 'literal.c', 'plasma.c', 'random.c', 'real_trap.c', 'setup.c',
  'shells.c', 'shot.c', 'sim_driver.c', 'ramp_cycle.c', 'tournament.c', 'trap.c')
