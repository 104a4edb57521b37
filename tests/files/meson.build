foreach name : ['agreement', 'fit', 'folder', 'forms', 'instruments', 'kinds', 'lacks', 'layouts',
                'limits', 'listings', 'over_range', 'sequences', 'simulated', 'trap']
  test('files-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard], timeout: 300)
endforeach

test('files-number', executable('test_number', 'test_number.c', dependencies: [drivers, cmocka]))
