# All of tpard but its main function. The tpar command shares it.
core_sources = files(
  'call.c', 'command_line.c', 'config.c', 'control.c', 'daemon.c', 'daemon_settings.c', 'flags.c',
  'history.c', 'input_flags.c', 'intake.c', 'monitor.c', 'publisher.c', 'recorder.c', 'request.c',
  'run_gate.c', 'run_parameters.c', 'sim_solver.c', 'socket_poll.c', 'sockets.c', 'suggestions.c',
  'table_files.c', 'waits.c', 'worker.c')
if get_option('b_sanitize') == 'thread'
  core_sources += files('tsan_jansson.c')
endif
core_dependencies = [drivers, threads]
subdir('fit')
subdir('analysis')
subdir('files')
subdir('log')
subdir('reanalysis')
subdir('sequencer')

core = declare_dependency(
  link_with: static_library('core', core_sources, dependencies: core_dependencies),
  dependencies: core_dependencies)
