# All but the command line, which the tests do without.
calibration_sources = files(
  'calibration.c', 'caveats.c', 'dead_time.c', 'evenness.c', 'fano.c', 'findings.c', 'gap_edge.c',
  'gaps.c', 'gathered.c', 'lag.c', 'least_squares.c', 'mean_curve.c', 'outliers.c', 'pools.c',
  'printing.c', 'spectrum.c', 'tail.c', 'totals.c', 'warm_shot.c')
calibration = declare_dependency(dependencies: core,
  link_with: static_library('calibration', calibration_sources, dependencies: core))

cli_sources += files('calibrate.c', 'drawing.c', 'sources.c')
cli_dependencies += calibration
