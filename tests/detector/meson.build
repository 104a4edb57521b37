test('detector-detected', executable('test_detected', 'test_detected.c',
  dependencies: [fit, cmocka]))

test('detector-faults', executable('test_faults', 'test_faults.c', link_with: trial,
  dependencies: [core, cmocka]), env: test_environment, timeout: 600)
