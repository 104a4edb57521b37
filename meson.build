project('tpar',
  version: '0.5.0',
  license: 'GPL-3.0-or-later',
  meson_version: '>=1.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized', 'b_lundef=false'])

is_wheel = get_option('wheel') != 'no'
# Only Linux can fit. A sequencer on another system still gets the rest of the Python package.
if is_wheel and (get_option('wheel') == 'client' or host_machine.system() != 'linux')
  subdir('tools/python/tpar')
  subdir_done()
endif

wheel_remedy = '''On Debian or Ubuntu, first run:
    sudo apt-get install gcc libc6-dev pkg-config libgsl-dev libinih-dev libjansson-dev liblapacke-dev libsqlite3-dev zlib1g-dev
For a package that talks to a daemon and reads logs, but cannot fit, give pip:
    --config-settings=setup-args=-Dwheel=client'''
if not add_languages('c', native: false, required: not is_wheel)
  error('Fitting needs a C compiler. ' + wheel_remedy)
endif
cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-DTPAR_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla', '-Wformat=2',
  '-Wno-missing-field-initializers', '-fno-math-errno', '-fopenmp-simd',
  language: 'c')

if get_option('fuzz')
  assert(cc.get_id() == 'clang', 'The fuzz targets need clang; tools/fuzz builds them.')
  fuzz_args = ['-fsanitize=fuzzer-no-link,address,undefined,float-cast-overflow',
    '-fno-sanitize-recover=all']
  add_project_arguments(fuzz_args, '-Wno-pass-failed', language: 'c')
  add_project_link_arguments(fuzz_args, language: 'c')
endif

if is_wheel
  missing = cc.has_header('lapack.h') ? [] : ['lapack.h']
  foreach name : ['gsl', 'inih', 'jansson', 'lapack', 'sqlite3', 'zlib']
    missing += dependency(name, required: false).found() ? [] : [name]
  endforeach
  if missing.length() > 0
    error('Fitting needs ' + ', '.join(missing) + '. ' + wheel_remedy)
  endif
endif

root = include_directories('.')
libm = cc.find_library('m')
gsl = dependency('gsl')
inih = dependency('inih')
jansson = dependency('jansson')
lapack = dependency('lapack')
sqlite = dependency('sqlite3')
threads = dependency('threads')

# A wheel has the analysis and what reads files and logs, but no daemon, driver or command.
if is_wheel
  subdir('proto')
  driver_sources = []
  subdir('drivers/file')
  core_sources = driver_sources + files('daemon/flags.c', 'daemon/input_flags.c',
    'daemon/suggestions.c', 'daemon/table_files.c')
  core_dependencies = [proto, threads]
  foreach folder : ['fit', 'analysis', 'files', 'reanalysis']
    subdir('daemon' / folder)
  endforeach
  core = declare_dependency(dependencies: core_dependencies,
    link_with: static_library('core', core_sources, dependencies: core_dependencies))
  subdir('tools/python/tpar')
  subdir('tools/python/engine')
  subdir_done()
endif

libsystemd = dependency('libsystemd')
libuv = dependency('libuv')
zeromq = dependency('libzmq')

subdir('proto')
subdir('drivers')
subdir('daemon')
subdir('tools')

# Declared here so that the programs land at the top of the build folder.
tpar = executable('tpar', cli_sources, dependencies: cli_dependencies, install: true)
tpard = executable('tpard', 'daemon/tpard.c',
  dependencies: [core, libsystemd], install: true)

subdir('docs')
subdir('systemd')

if get_option('tests')
  subdir('tests')
endif
