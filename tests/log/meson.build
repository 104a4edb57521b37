test('log-chunk', executable('test_chunk', 'test_chunk.c', dependencies: [proto, cmocka]))

foreach name : ['commands', 'format', 'merge']
  test('log-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard], timeout: 300)
endforeach
