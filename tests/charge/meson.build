test('charge-kalman', executable('test_kalman', 'test_kalman.c', dependencies: [core, cmocka]))

charge_signals = executable('test_signals', 'test_signals.c', link_with: trial,
  dependencies: [core, cmocka])
test('charge-signals', charge_signals, env: test_environment, timeout: 300)
test('charge-signals-range', charge_signals, args: 'range', suite: 'slow', env: test_environment,
  timeout: 600)

test('charge-traces', python, args: pytest + files('test_traces.py'), env: test_environment,
  depends: tpar, timeout: 300)
