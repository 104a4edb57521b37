core_sources += files(
  'advice.c', 'analysis.c', 'barrier.c', 'block_queue.c', 'cubic.c', 'detector.c',
  'discriminator.c', 'raw_checks.c', 'electrodes.c', 'escapes.c', 'ramp_faults.c', 'joint_runs.c',
  'options.c', 'lead_in.c', 'ramp.c', 'report.c', 'report_text.c', 'periodic_steps.c', 'settings_table.c',
  'plateaus.c', 'text_table.c', 'timeline.c')

core_sources += files('glitches.c', 'initial_level.c', 'report_trap.c', 'setback.c', 'width.c')

core_sources += files('hum.c', 'hum_filter.c', 'hum_origin.c', 'hum_removal.c')

core_sources += files(
  'activity.c', 'burst_watch.c', 'descent.c', 'ramp_level.c', 'ramp_tracker.c', 'run_finder.c',
  'run_outlet.c', 'run_settings.c')

cubic_variants = {'portable': kernel_args}
if host_machine.cpu_family() == 'x86_64'
  cubic_variants += {'avx2': avx2_args}
endif
foreach name, args : cubic_variants
  core_dependencies += declare_dependency(link_with: static_library('cubic_' + name,
    'cubic_kernels.c', c_args: args, override_options: ['optimization=3'],
    include_directories: root))
endforeach

core_sources += files('baseline.c', 'sweep.c', 'voltage_rows.c', 'waveform.c')
