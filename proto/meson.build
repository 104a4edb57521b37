proto_sources = files(
  'block.c', 'clock.c', 'error.c', 'memory.c', 'name_template.c', 'parameters.c', 'quantity.c',
  'settings.c', 'settings_file.c', 'text.c', 'warnings.c')
proto_dependencies = [libm, inih, jansson]
subdir('log')
if not is_wheel
  subdir('wire')
endif

proto = declare_dependency(
  link_with: static_library('proto', proto_sources,
    include_directories: root, dependencies: proto_dependencies),
  include_directories: root, dependencies: proto_dependencies)
