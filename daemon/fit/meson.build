beck_table = custom_target('beck_table',
  output: 'beck_table.c', capture: true,
  command: executable('make_beck_table', 'curves/make_beck_table.c',
    include_directories: root, dependencies: [gsl, libm],
    override_options: ['b_sanitize=none']))

# Nothing reads floating-point exception flags; saying so lets comparisons vectorise.
kernel_args = ['-fno-trapping-math']
avx2_args = kernel_args + ['-DFOR_AVX2', '-mavx2', '-mfma', '-ffp-contract=fast']
# -O3 unrolls the optimiser's four-by-four algebra.
fit_options = ['optimization=3']
fit_dependencies = [gsl, lapack, libm, threads]
fit_objects = []
vector_sources = ['kernels.c', 'curves/beck_nodes.c']
if host_machine.cpu_family() == 'x86_64'
  fit_dependencies += cc.find_library('mvec')
  fit_objects += static_library('avx2_kernels', vector_sources,
    c_args: avx2_args,
    override_options: fit_options, include_directories: root).extract_all_objects(recursive: false)
endif

subdir('charge')
subdir('detector')
subdir('trap')

# The programs link this, and use its inner headers too. Others get libtpar and tpar.h.
fit_library = static_library('fit', beck_table, vector_sources,
  charge_sources, detector_sources, trap_sources,
  'curves/beck.c', 'curves/beck_shooting.c', 'curves/line.c', 'curves/trap.c',
  'amplitude.c', 'bins.c', 'bursts.c', 'checks.c', 'curve.c', 'draw.c',
  'estimators.c', 'feedback.c', 'first_fit.c', 'four_parameter.c', 'goodness.c', 
  'hidden_clusters.c', 'joint.c',
  'likelihood.c', 'line_fit.c', 'locate.c', 'measure.c', 'model.c', 'names.c', 'onset.c',
  'optimise.c', 'plasma.c', 'reading.c', 'record.c', 'record_input.c', 'reference.c', 'released.c',
  'report.c', 'result.c', 'search.c', 'setup.c', 'setup_trap.c', 'single.c', 'stated_window.c',
  'tail.c', 'task.c', 'trap_fit.c', 'trap_result.c', 'uncertainty.c', 'window.c', 'window_scan.c',
  objects: fit_objects, c_args: kernel_args, override_options: fit_options,
  include_directories: root, dependencies: fit_dependencies)
fit = declare_dependency(
  link_with: fit_library, include_directories: root, dependencies: fit_dependencies)
core_dependencies += fit

if not is_wheel
  libtpar = shared_library('tpar',
    link_whole: fit_library, dependencies: fit_dependencies, version: meson.project_version(), install: true,
    link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
    link_depends: 'exports.map')
  install_headers('tpar.h')
  import('pkgconfig').generate(libtpar,
    description: 'Parallel temperature of a nonneutral plasma from its escape curve')
endif
