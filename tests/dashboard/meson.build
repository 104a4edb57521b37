foreach name, suite : {'server': [], 'page': 'browser'}
  test('dashboard-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard], suite: suite, timeout: 600)
endforeach
