core_sources += files(
  'corner.c', 'course.c', 'cubic.c', 'glitches.c', 'hum.c', 'hum_filter.c', 'hum_origin.c',
  'hum_removal.c', 'lag.c', 'levels.c', 'mains.c', 'periodic_steps.c', 'plateaus.c', 'priors.c',
  'ramp.c', 'ramp_faults.c', 'regression.c', 'ripple.c',
  'samples_kind.c', 'setback.c', 'stretch.c')

cubic_variants = {'portable': kernel_args}
if host_machine.cpu_family() == 'x86_64'
  cubic_variants += {'avx2': avx2_args}
endif
foreach name, args : cubic_variants
  core_dependencies += declare_dependency(link_with: static_library('cubic_' + name,
    'cubic_kernels.c', c_args: args, override_options: ['optimization=3'],
    include_directories: root))
endforeach
