# The independent check of the trap model: it links nothing else of the project.
tpar_rings = executable('tpar-rings',
  'apparatus.c', 'equilibrium.c', 'fail.c', 'field.c', 'load.c', 'main.c', 'options.c', 'rings.c',
  'smoother.c', 'survey.c',
  include_directories: root, dependencies: [gsl, libm])
