# It links only what it calls, and so needs neither ZeroMQ, libuv nor comedi.
python_engine = shared_module('tpar-python',
  'arrays.c', 'engine.c', 'fits.c', 'scans.c', 'sources.c', 'vocabulary.c',
  link_whole: fit_library, dependencies: core,
  link_args: ['-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
    is_wheel ? ['-Wl,--no-undefined', '-s'] : []],
  link_depends: 'exports.map',
  kwargs: is_wheel ? {'install': true, 'install_dir': wheel_python.get_install_dir() / 'tpar'} : {})
