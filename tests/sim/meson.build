foreach name : ['continuation', 'detector', 'driver', 'effects', 'ramps', 'real_trap', 'shells']
  test('sim-' + name, executable('test_' + name, 'test_' + name + '.c', 'support.c',
    c_args: '-DREFERENCE_FOLDER="@0@"'.format(meson.project_source_root() / 'tests/reference'),
    dependencies: [core, cmocka]), timeout: 300)
endforeach

foreach name : ['simulate', 'study', 'trap_shots']
  test('sim-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard], timeout: 300)
endforeach

test('sim-trap_study', python, args: pytest + files('test_trap_study.py'), env: test_environment,
  depends: tpar, suite: 'slow', timeout: 900)
