foreach name : ['agreement', 'fit', 'folder', 'forms', 'instruments', 'kinds', 'limits',
                'listings', 'sequences', 'simulated', 'trap']
  test('files-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard], timeout: 300)
endforeach
