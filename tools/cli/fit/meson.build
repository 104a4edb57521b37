cli_sources += files(
  'describe.c', 'fit.c', 'flags.c', 'input.c', 'outcome.c', 'progress.c', 'ramp_samples.c',
  'recording.c')
command_list += 'COMMAND(fit)'
