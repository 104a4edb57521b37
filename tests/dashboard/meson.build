dashboard_tests = {
  'server': [['test_server.py'], []],
  'page': [['test_page.py', 'test_page_of_log.py'], 'browser'],
}
foreach name, each : dashboard_tests
  test('dashboard-' + name, python, args: pytest + files(each[0]),
    env: test_environment, depends: [tpar, tpard], suite: each[1], timeout: 600)
endforeach

foreach name, choice : {'refused': ['not dead_peer', []], 'dead-peer': ['dead_peer', 'slow']}
  test('dashboard-' + name, python, args: pytest + files('test_reconnect.py') + ['-k', choice[0]],
    env: test_environment, depends: [tpar, tpard], suite: choice[1], timeout: 600)
endforeach
