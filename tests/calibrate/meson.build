rehearsal = declare_dependency(dependencies: [calibration, cmocka],
  link_with: static_library('rehearsal', 'rehearsal.c', link_with: trial,
    dependencies: [calibration, cmocka]))
executable('rehearse', 'rehearse.c', dependencies: rehearsal)

test('calibrate-command', python, args: pytest + files('test_command.py'), env: test_environment,
  depends: [tpar, tpard], timeout: 300)
test('calibrate-acceptance', executable('test_acceptance', 'test_acceptance.c',
  dependencies: rehearsal), env: test_environment, suite: 'slow', timeout: 900)
