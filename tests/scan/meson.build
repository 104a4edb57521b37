test('scan', python, args: pytest + files('test_scan.py'), env: test_environment,
  depends: [tpar, tpard], timeout: 300)
