# Read only for a wheel.
wheel_python = import('python').find_installation(
  pure: get_option('wheel') == 'client' or host_machine.system() != 'linux')
wheel_python.install_sources(
  '__init__.py', 'binding.py', 'chunk.py', 'client.py', 'columns.py', 'curves.py', 'display.py',
  'electrodes.py', 'engine.py', 'example_trace.npz', 'fitting.py', 'libtpar.py', 'options.py',
  'plots.py', 'py.typed', 'raw_run.py', 'result.py', 'run_table.py', 'runlog.py', 'scans.py',
  'setups.py', 'sources.py', 'units.py', 'warning_kinds.py',
  subdir: 'tpar')
