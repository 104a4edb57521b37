cli_sources += files(
  'calibrate.c', 'calibration.c', 'drawing.c', 'fano.c', 'findings.c', 'gap_edge.c', 'gaps.c',
  'gather.c', 'least_squares.c', 'mean_curve.c', 'printing.c', 'spectrum.c', 'tail.c', 'totals.c',
  'warm_shot.c')
