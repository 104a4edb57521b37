test('detector-detected', executable('test_detected', 'test_detected.c',
  dependencies: [fit, cmocka]))
