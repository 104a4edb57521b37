project('tpar', 'c',
  version: '0.4.0',
  license: 'GPL-3.0-or-later',
  meson_version: '>=1.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized', 'b_lundef=false'])

is_wheel = get_option('wheel') != 'no'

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

root = include_directories('.')
libm = cc.find_library('m')
gsl = dependency('gsl')
inih = dependency('inih')
jansson = dependency('jansson')
lapack = dependency('lapack')
libsystemd = dependency('libsystemd')
libuv = dependency('libuv')
sqlite = dependency('sqlite3')
threads = dependency('threads')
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
