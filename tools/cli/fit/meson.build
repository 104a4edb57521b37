# The way from a file to raw blocks, which a fuzz target takes too.
file_fit_sources = files(
  'nominal_ramp.c', 'progress.c', 'ramp_samples.c', 'recording.c', 'signal.c', 'voltages.c')
cli_sources += file_fit_sources + files(
  'describe.c', 'fit.c', 'flags.c', 'import.c', 'input.c', 'outcome.c')
