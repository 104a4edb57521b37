bench_sample = files('sample.c')
cli_sources += bench_sample + files(
  'bench.c', 'fits.c', 'intake.c', 'latency.c', 'real_trap.c', 'tape.c')
