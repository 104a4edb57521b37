test('trap-command', python, args: pytest + files('test_command.py'),
  env: test_environment, depends: tpar, timeout: 600)
test('trap-contour', executable('test_contour', 'test_contour.c',
  '../../tools/cli/trap/contour.c', dependencies: [core, cmocka]))
