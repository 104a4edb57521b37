# What tpard and the tpar command share.
core_sources = files('barrier_file.c', 'command_line.c', 'config.c')
core_dependencies = [drivers, threads]
subdir('fit')
subdir('analysis')
subdir('log')

core = declare_dependency(
  link_with: static_library('core', core_sources, dependencies: core_dependencies),
  dependencies: core_dependencies)
