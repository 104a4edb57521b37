test('views-window', executable('test_window', 'test_window.c',
  link_with: trial, dependencies: [core, cmocka]), env: test_environment, timeout: 300)
