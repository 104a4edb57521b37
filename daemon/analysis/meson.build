subdir('pulses')
subdir('ramp')

core_sources += files(
  'advice.c', 'analysis.c', 'barrier.c', 'baseline.c', 'block_queue.c', 'detector.c', 'electrodes.c',
  'escapes.c', 'hindsight.c', 'initial_level.c', 'joint_runs.c', 'lead_in.c', 'marks.c',
  'options.c', 'ramp_error.c', 'raw_checks.c',
  'report.c', 'report_text.c', 'report_trap.c', 'settings_table.c', 'sweep.c', 'text_table.c',
  'timeline.c', 'voltage_rows.c', 'width.c', 'window_settings.c')

core_sources += files(
  'activity.c', 'burst_watch.c', 'descent.c', 'ramp_level.c', 'ramp_tracker.c', 'run_finder.c',
  'run_outlet.c', 'run_settings.c')
