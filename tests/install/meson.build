# One test, so that the package is built once. It is the longest, and so starts first.
test('package', python, args: pytest + files('test_debian.py', 'test_systemd.py'),
  env: test_environment, suite: 'slow', timeout: 3600, priority: 1)
