test('analysis-initial_level', executable('test_initial_level', 'test_initial_level.c',
  dependencies: [core, cmocka]), timeout: 120)

trial = static_library('trial', 'trial.c', dependencies: [core, cmocka])
executable('tally', 'tally.c', link_with: trial, dependencies: [core, cmocka])
foreach name, suite : {'accuracy': 'many_runs', 'probe': [], 'properties': [], 'trust': []}
  test('analysis-' + name, executable('test_' + name, 'test_' + name + '.c',
    link_with: trial, dependencies: [core, cmocka]), env: test_environment, suite: suite,
    timeout: 600)
endforeach

test('analysis-sequences', executable('test_sequences', 'test_sequences.c', 'sequence.c',
  link_with: trial, dependencies: [core, cmocka]), suite: 'many_runs', timeout: 600)

test('analysis-glitches', executable('test_glitches', 'test_glitches.c', 'sequence.c',
  link_with: trial, dependencies: [core, cmocka]), timeout: 600)

test('analysis-disturbances', executable('test_disturbances', 'test_disturbances.c', 'made_shot.c',
  link_with: trial, dependencies: [core, cmocka]), timeout: 600)
