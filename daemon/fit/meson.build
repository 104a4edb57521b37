beck_table = custom_target('beck_table',
  output: 'beck_table.c', capture: true,
  command: executable('make_beck_table', 'make_beck_table.c',
    include_directories: root, dependencies: [gsl, libm],
    override_options: ['b_sanitize=none']))

# Nothing reads floating-point exception flags; saying so lets comparisons vectorise.
kernel_args = ['-fno-trapping-math']
avx2_args = kernel_args + ['-DFOR_AVX2', '-mavx2', '-mfma', '-ffp-contract=fast']
# -O3 unrolls the optimiser's four-by-four algebra.
fit_options = ['optimization=3']
fit_dependencies = [gsl, libm]
fit_objects = []
if host_machine.cpu_family() == 'x86_64'
  fit_dependencies += cc.find_library('mvec')
  fit_objects += static_library('avx2_kernels', 'kernels.c',
    c_args: avx2_args,
    override_options: fit_options, include_directories: root).extract_all_objects(recursive: false)
endif

# The programs link this, and use its inner headers too. Others get libtpar and tpar.h.
fit_library = static_library('fit', beck_table,
  'bins.c', 'charge.c', 'checks.c', 'dead_time.c', 'draw.c', 'feedback.c', 'four_parameter.c',
  'goodness.c', 'joint.c', 'kernel_choice.c', 'kernels.c', 'likelihood.c', 'measure.c', 'model.c',
  'names.c', 'onset.c', 'optimise.c', 'options.c', 'plasma.c', 'record.c', 'record_input.c',
  'reference.c', 'search.c', 'uncertainty.c', 'window.c',
  objects: fit_objects, c_args: kernel_args, override_options: fit_options,
  include_directories: root, dependencies: fit_dependencies)
fit = declare_dependency(
  link_with: fit_library, include_directories: root, dependencies: fit_dependencies)
core_dependencies += fit

libtpar = shared_library('tpar',
  link_whole: fit_library, dependencies: fit_dependencies, version: '0.1.0', install: true,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  link_depends: 'exports.map')
install_headers('tpar.h')
import('pkgconfig').generate(libtpar,
  description: 'Parallel temperature of a nonneutral plasma from its escape curve')
