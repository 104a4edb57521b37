foreach name, suite : {'server': [], 'page': 'browser'}
  test('dashboard-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard], suite: suite, timeout: 600)
endforeach

foreach name, choice : {'refused': ['not dead_peer', []], 'dead-peer': ['dead_peer', 'slow']}
  test('dashboard-' + name, python, args: pytest + files('test_reconnect.py') + ['-k', choice[0]],
    env: test_environment, depends: [tpar, tpard], suite: choice[1], timeout: 600)
endforeach
