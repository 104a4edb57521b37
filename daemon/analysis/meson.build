core_sources += files(
  'advice.c', 'analysis.c', 'barrier.c', 'block_queue.c', 'cubic.c', 'detector.c',
  'discriminator.c', 'doubts.c', 'electrodes.c', 'escapes.c', 'flaws.c', 'joint_runs.c',
  'options.c', 'quiet.c', 'ramp.c', 'ramp_tracker.c', 'report.c', 'report_text.c', 'run_finder.c',
  'sawtooth.c', 'settings_table.c', 'stairs.c', 'timeline.c')

core_sources += files('hum.c', 'hum_filter.c', 'hum_origin.c')
