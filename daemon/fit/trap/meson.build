solver_sources = files(
  'action.c', 'approach.c', 'earlier.c', 'escape.c', 'grid.c', 'lines.c', 'newton.c', 'picture.c',
  'plan.c', 'profile.c', 'relax.c', 'solution.c', 'solver.c', 'state.c', 'vacuum.c', 'well.c')

# It is part of a cached solution's name, so that no other solver's is ever used.
solver_checksum = custom_target('solver_checksum',
  input: solver_sources + files('approach.h', 'solution.h', 'vacuum.h'),
  output: 'solver_checksum.c', capture: true,
  command: ['sh', '-c', 'set -- $(cat "$@" | cksum); echo "const unsigned solver_checksum = $1u;"',
    'sh', '@INPUT@'])

trap_sources = [solver_sources, solver_checksum, files('cache.c', 'nodes.c', 'store.c', 'table.c')]
