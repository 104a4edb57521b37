driver_sources = files('driver.c', 'handles.c', 'pacer.c')
driver_dependencies = [proto, libuv]
subdir('sim')
subdir('replay')
subdir('file')
subdir('comedi')

drivers = declare_dependency(
  link_with: static_library('drivers', driver_sources, dependencies: driver_dependencies),
  dependencies: driver_dependencies)
