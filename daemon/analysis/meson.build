core_sources += files(
  'advice.c', 'analysis.c', 'barrier.c', 'block_queue.c', 'cubic.c', 'detector.c',
  'discriminator.c', 'doubts.c', 'electrodes.c', 'escapes.c', 'flaws.c', 'joint_runs.c',
  'options.c', 'quiet.c', 'ramp.c', 'report.c', 'report_text.c', 'sawtooth.c', 'settings_table.c',
  'stairs.c', 'timeline.c')

core_sources += files('hum.c', 'hum_filter.c', 'hum_origin.c', 'hum_removal.c')

core_sources += files(
  'activity.c', 'burst_watch.c', 'descent.c', 'ramp_level.c', 'ramp_tracker.c', 'run_finder.c',
  'run_outlet.c', 'run_settings.c')
