faults = shared_library('faults', 'faults.c', override_options: ['b_sanitize=none'])

foreach name : ['clients', 'control', 'crash', 'disk', 'edits', 'live', 'parameters', 'replay',
                'rescue', 'sequencer', 'trap']
  test('daemon-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard, faults], suite: 'daemon', timeout: 600)
endforeach

test('trap-variety', python, args: pytest + files('test_trap_variety.py'),
  env: test_environment, depends: [tpar, tpard], suite: 'slow', timeout: 1800)
test('daemon-200-kills', python, args: pytest + files('test_crash.py'),
  env: test_environment + {'TPAR_KILLS': '200'}, depends: [tpar, tpard], suite: 'slow',
  timeout: 1800)
test('daemon-soak', python, args: pytest + files('test_soak.py'),
  env: test_environment, depends: tpard, suite: 'slow', timeout: 1800)
