test('package', python, args: pytest + files('test_debian.py'),
  env: test_environment, suite: 'slow', timeout: 1800)
