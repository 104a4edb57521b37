driver_sources = files('driver.c')
driver_dependencies = [proto, libuv]
driver_list = ''
subdir('sim')
subdir('replay')
subdir('file')

drivers = declare_dependency(
  link_with: static_library('drivers', driver_sources,
    c_args: '-DDRIVERS=' + driver_list, dependencies: driver_dependencies),
  dependencies: driver_dependencies)
